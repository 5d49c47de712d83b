# What the scripts beside this one begin with.

# run STATUS PATTERN ARGS... runs dittod, and wants that exit status and that pattern in what it prints.
run() {
	local want=$1 pattern=$2 status=0
	shift 2
	out=$(dittod "$@" 2>&1) || status=$?
	if [[ $status != "$want" || ! $out =~ $pattern || $out == *$'\e'* ]]; then
		printf 'line %s: dittod %s\nwanted status %s and /%s/, got status %s and:\n%s\n' "${BASH_LINENO[1]}" "$*" "$want" "$pattern" "$status" "$out"
		exit 1
	fi
	found=${BASH_REMATCH[1]-}
}
works() { run 0 "$@"; }
fails() { run 1 "$@"; }
