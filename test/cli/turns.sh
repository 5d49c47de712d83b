# wasmd's CLI and dittod pass keys and transactions to each other. It needs dittod on the PATH, DITTO_NODE, WASMD and queue.wasm.

wasmd() { "$WASMD" "$@"; }
for tool in dittod wasmd; do
	$tool config set client chain-id ditto-dev
	$tool config set client keyring-backend test
	$tool config set client node "$DITTO_NODE"
done

# Each tool's key opens in the other.
dittod keys add ann >/dev/null 2>&1
wasmd keys add bo >/dev/null
dittod keys export ann <<<'correct horse' >ann.key
wasmd keys import ann ann.key <<<'correct horse'
wasmd keys export bo <<<'correct horse' >bo.key 2>&1
works "$(wasmd keys show bo -a)" keys import bo bo.key <<<'correct horse'
works "^$(wasmd keys show ann -a)$" keys show ann -a
wasmd keys add cy --pubkey "$(dittod keys show dev3 -p)" >/dev/null
wasmd keys add treasury --multisig ann,bo,cy --multisig-threshold 2 >/dev/null
treasury=$(wasmd keys show treasury -a)
works "$treasury" keys add treasury --multisig dev3,bo,ann --multisig-threshold 2
works "$treasury" keys add copy --pubkey "$(wasmd keys show treasury -p)" --dry-run

works 'code: 0' tx bank multi-send dev0 treasury ann bo 9000000ustake -y
works 'code_id: "1"' tx wasm store queue.wasm --from dev0 -y
works 'contract_address: (wasm1[a-z0-9]{58})' tx wasm instantiate 1 '{}' --label queue --no-admin --from dev0 -y && queue=$found
fee=(--gas 400000 --fees 10000ustake --generate-only --note 'a <note> & é')
commit() { $1 tx broadcast signed.json -o json | works '"code":0' query wait-tx -o json; }

# Two of three, one signature from each tool, with either tool before and after them.
for writer in dittod wasmd; do
	[[ $writer == dittod ]] && timeout=(--timeout-duration 1h) || timeout=(--timeout-height 100000)
	for combiner in dittod wasmd; do
		$writer tx wasm execute "$queue" '{"enqueue":{"value":1}}' --from "$treasury" "${fee[@]}" "${timeout[@]}" >call.json
		dittod tx sign call.json --multisig treasury --from ann >ann.json
		wasmd tx sign call.json --multisig "$treasury" --from bo --sign-mode amino-json --output-document bo.json
		$combiner tx multisign call.json treasury ann.json bo.json --output-document signed.json
		works "^$(wasmd tx encode signed.json | tr '+' '.')$" tx encode signed.json
		commit $writer
	done
done
works 'sum: 4' q wasm contract-state smart "$queue" '{"sum":{}}'

# One key, in each mode. The message has spaces, which wasmd keeps.
for mode in direct amino-json; do
	for tools in 'dittod wasmd dittod' 'wasmd dittod wasmd' 'wasmd wasmd dittod'; do
		read -r writer signer sender <<<"$tools"
		$writer tx wasm execute "$queue" '{"enqueue": {"value": 10}}' --from ann "${fee[@]}" >call.json
		$signer tx sign call.json --from ann --sign-mode $mode --output-document signed.json
		commit "$sender"
	done
done
works 'sum: 64' q wasm contract-state smart "$queue" '{"sum":{}}'

# A fee payer in the other tool, and bytes from one decoded by the other.
wasmd tx bank send ann "$treasury" 1ustake --fee-payer "$(wasmd keys show bo -a)" "${fee[@]}" >paid.json
wasmd tx sign paid.json --from ann --sign-mode amino-json --output-document half.json
dittod tx sign half.json --from bo >whole.json
wasmd tx decode "$(dittod tx encode whole.json)" >signed.json
commit dittod
