# The CLI from key creation to migration. It needs dittod on the PATH, DITTO_NODE, hackatom.wasm and queue.wasm.

# Keys
export DITTO_PASSPHRASE='correct horse'
works '"mnemonic":"([a-z ]+)"' keys add alice -o json && mnemonic=$found
works '^(wasm1[a-z0-9]{38})$' keys show alice -a && alice=$found
fails 'exists already' keys add alice
printf '\xef\xbb\xbf  %s \r\n' "$(echo "$mnemonic" | tr 'a-f ' 'A-F\n')" >words.txt
works "address: $alice" keys add copy --recover --keyring-backend test <words.txt
works "address: $(dittod keys show dev3 -a)" keys add third --recover --index 3 --keyring-backend test <<<'test test test test test test test test test test test junk'
fails 'has 3 words' keys add short --recover <<<'one two three'
works '^\[\{"address":"'"$alice"'","name":"alice","pubkey":"\{[^}]*\}","type":"local"\}\]$' keys list -o json
fails 'not confirmed' keys delete copy --keyring-backend test <<<n
works 'Deleted' keys delete copy --keyring-backend test -y
fails 'no such key "copy"' keys show copy --keyring-backend test

# Coins
fails 'does not exist|not found|insufficient funds' tx bank send alice dev1 1ustake -y
works 'height: "([0-9]+)"' tx bank send dev0 alice 900000000ustake -y && funded=$found
works 'amount: "900000000"' query bank balances alice
works '"txhash":"([0-9A-F]{64})"' tx bank send "$alice" dev1 7ustake --fees 5000ustake --gas 200000 --note $'a\e[2Jb' \
	--chain-id ditto-dev --node "${DITTO_NODE/http/tcp}" --sign-mode amino-json -b sync -y -o json && hash=$found
works '"code":0.*"gas_wanted":"200000".*"timestamp":"2.*"memo":"a\\u001b\[2Jb"' query wait-tx "$hash" -o json
works 'memo: "a\\u001b' query tx "$hash"
works '^\{"balance":\{"amount":"899994993","denom":"ustake"\}\}$' q bank balance "$alice" ustake -o json
works 'amount: "900000000"' q bank balances alice --height "$funded" --page-limit 1
works '"sequence":"1"' q auth account alice -o json
works '"amount":"10000000000000000"' q bank total-supply-of ustake -o json
works 'denom: ustake' q bank total
works "\"total_count\":\"1\".*$hash" q txs --query "message.sender='$alice' AND message.module='bank'" -o json
works "\"height\":\"$funded\"" q block --type=height "$funded" -o json
works "block $funded .* 1 tx.*MsgSend  ok" watch --from-height "$funded" --to-height "$funded"
works '"network":"ditto-dev"' status
works '^gas_estimate: [0-9]+$' tx bank send alice dev1 1ustake --dry-run
works 'to_address.*code: 0' tx bank send alice dev1 1ustake <<<y
DITTO_PASSPHRASE= works 'code: 0' tx bank send alice dev1 2ustake -y <<<'correct horse'

# Commands of one account, at once
for amount in 1 2 3 4 5 6; do
	works 'code: 0' tx bank send dev4 alice "${amount}ustake" -y &
	senders+=($!)
done
for sender in "${senders[@]}"; do wait "$sender"; done
works 'sequence: "6"' q auth account dev4

# Mistakes, none of which sends anything
DITTO_PASSPHRASE='wrong horse' fails 'wrong passphrase' tx bank send alice dev1 1ustake -y
fails 'not confirmed' tx bank send dev5 dev1 1ustake </dev/null
fails 'wrong prefix "cosmos"' tx bank send dev5 "$(dittod keys show dev1 -a --prefix cosmos)" 1ustake -y
fails 'wrong checksum' tx bank send dev5 "${alice%?}" 1ustake -y
fails 'whole number' tx bank send dev5 dev1 1.5ustake -y
fails 'no denomination' tx bank send dev5 dev1 100 -y
fails 'must be positive' tx bank send dev5 dev1 0ustake -y
fails 'is on ditto-dev' tx bank send dev5 dev1 1ustake -y --chain-id testing
fails 'insufficient fee' tx bank send dev5 dev1 1ustake -y --fees 0ustake
fails 'expected 0, got 9999' tx bank send dev5 dev1 1ustake -y --sequence 9999
fails 'nothing was sent.*insufficient funds' tx bank send dev5 dev1 1uatom -y
fails 'not both' tx bank send dev5 dev1 1ustake -y --fees 1ustake --gas-prices 1ustake
fails 'tip' tx bank send dev5 dev1 1ustake -y --tip "$alice"
fails 'usage: dittod tx bank send FROM TO AMOUNT' tx bank send dev1 1ustake
fails 'did you mean execute' tx wasm exeucte --from dev5
fails '--from is missing' tx wasm store hackatom.wasm
fails 'neither a Wasm module' tx wasm store words.txt --from dev5 -y
fails 'not found' query tx "$(printf '%064d' 0)"
works 'sequence: "0"' q auth account dev5

# Contracts
as_alice=(--from alice -y)
works 'code_id: "([0-9]+)"' tx wasm store hackatom.wasm "${as_alice[@]}" && code=$found
works '"checksum":"([0-9A-F]{64})".*"permission":"Everybody"' q wasm code-info "$code" -o json && checksum=$found
works 'Wrote' q wasm code "$code" copy.wasm
cmp hackatom.wasm copy.wasm
gzip queue.wasm
works '"code_id":"([0-9]+)"' tx wasm store queue.wasm.gz --instantiate-anyof-addresses alice,dev1 --from dev1 -y -o json && second=$found
works '"next_key":"([^"]+)"' q wasm list-code --limit 1 -o json
works "\"code_id\":\"$second\".*AnyOfAddresses" q wasm list-code --page-key "$found" -o json

bob=$(dittod keys show dev2 -a)
init="{\"verifier\":\"$alice\",\"beneficiary\":\"$bob\"}"
printf '\xef\xbb\xbf%s\r\n' "${init/,/,$'\r\n'}" >init.json
fails 'either --admin' tx wasm instantiate "$code" @init.json --label one "${as_alice[@]}"
fails 'line 1, column 2.*shell' tx wasm instantiate "$code" '{verifier:1}' --label one --no-admin "${as_alice[@]}"
works 'contract_address: (wasm1[a-z0-9]{58})' tx wasm instantiate "$code" @init.json --label one --admin alice --amount 50ustake \
	--sign-mode amino-json "${as_alice[@]}" && contract=$found
works '^(wasm1[a-z0-9]{58})$' q wasm build-address "$checksum" "$alice" pepper "$init" --ascii
works "contract_address: $found" tx wasm instantiate2 "$code" - 706570706572 --fix-msg --label two --no-admin "${as_alice[@]}" <<<"$init"
works "^\{\"contracts\":\[\"$contract\",\"wasm1" q wasm list-contract-by-code "$code" -o json
works "contract_addresses:.- $contract" q wasm list-contracts-by-creator alice
works "^\{\"data\":\{\"verifier\":\"$alice\"\}\}$" q wasm contract-state smart "$contract" '{"verifier":{}}' -o json
works '"key":"636F6E666967","value":"([^"]+)"' q wasm contract-state all "$contract" -o json
works "\"data\":\"${found:0:12}" q wasm contract-state raw "$contract" config --ascii -o json
fails 'unknown variant' q wasm contract-state smart "$contract" $'{"\u009b[2J\\u001b":{}}'

release='{"release":{"denom":"ustake"}}'
fails 'nothing was sent.*Unauthorized' tx wasm execute "$contract" "$release" --from dev1 -y
fails '"code":5,"codespace":"wasm".*its fee was paid' tx wasm execute "$contract" "$release" --from dev1 -y --gas 500000 -o json
works '"type":"wasm"' tx wasm execute "$contract" "$release" --amount 3ustake --gas-adjustment 1 "${as_alice[@]}" -o json
works 'amount: "1000000000000053"' q bank balances dev2

fails 'unauthorized' tx wasm migrate "$contract" "$second" '{}' --from dev1 -y
works 'code: 0' tx wasm migrate "$contract" "$second" '{}' "${as_alice[@]}"
works 'sum: 303' q wasm contract-state smart "$contract" '{"sum":{}}'
works "TYPE_INIT.*\"code_id\":\"$second\",\"msg\":\{\},\"operation\":\"[A-Z_]*MIGRATE" q wasm contract-history "$contract" -o json
works 'code: 0' tx wasm set-contract-label "$contract" 'a new name' "${as_alice[@]}"
works 'code: 0' tx wasm set-contract-admin "$contract" dev2 "${as_alice[@]}"
works "admin: $bob.*label: a new name" q wasm contract "$contract"
works 'code: 0' tx wasm clear-contract-admin "$contract" --from dev2 -y
works '"admin":""' q wasm contract "$contract" -o json
works 'code: 0' tx wasm update-instantiate-config "$code" --instantiate-nobody true "${as_alice[@]}"
fails 'unauthorized' tx wasm instantiate "$code" "$init" --label three --no-admin "${as_alice[@]}"
works 'instantiate_default_permission: Everybody' q wasm params
works 'code_ids: \[\]' q wasm pinned

# Grants. The newcomer has no coins.
works "address: (wasm1[a-z0-9]{38})" keys import-hex newcomer "0x$(printf '%064d' 1)" && newcomer=$found
works '^wasm1w508d6qejxtdg4y5r3zarvary0c5xw7k' keys show newcomer -a
fails '64 hexadecimal digits' keys import-hex short 01
fails 'must be positive' tx feegrant grant dev3 newcomer --spend-limit 0ustake -y
works 'code: 0' tx feegrant grant dev3 newcomer --spend-limit 90000ustake --period 3600 --period-limit 50000ustake --expiration 2100-01-01T00:00:00Z -y
works 'code: 0' tx authz grant dev4 generic --msg-type /cosmos.bank.v1beta1.MsgSend --from newcomer --fee-granter dev3 --timeout-duration 1m -y
works 'expiration: "?2100-01-01T00:00:00Z.*period: 3600s' q feegrant grant dev3 newcomer
works "GenericAuthorization.*granter: $newcomer" q authz grants-by-grantee dev4
works 'code: 0' tx wasm grant contract dev5 execution "$contract" --max-calls 2 --allow-msg-keys enqueue --from dev4 --sign-mode amino-json -y
works 'enqueue.*remaining: "2"' q authz grants dev4 dev5
works 'code: 0' tx authz revoke dev5 /cosmwasm.wasm.v1.MsgExecuteContract --from dev4 -y
works 'grants: \[\]' q authz grants-by-granter dev4
works 'code: 0' tx bank multi-send dev4 newcomer dev5 21ustake --split -y
works 'amount: "10"' q bank spendable-balances newcomer
works 'code: 0' tx feegrant revoke dev3 newcomer -y
fails 'does not allow to pay fees' tx bank send newcomer dev4 1ustake --fee-granter dev3 -y

# Tokens
works 'new_token_denom: (factory/wasm1[a-z0-9]+/gold)' tx tokenfactory create-denom gold --from dev6 -y && gold=$found
works 'code: 0' tx tokenfactory mint "9$gold" --from dev6 --sign-mode amino-json -y
works 'code: 0' tx tokenfactory mint "5$gold" dev7 --from dev6 -y
fails 'only its own' tx tokenfactory burn "1$gold" dev7 --from dev6 -y
works 'code: 0' tx tokenfactory burn "2$gold" dev6 --from dev6 -y
works 'amount: "12"' q bank total-supply-of "$gold"
works 'code: 0' tx tokenfactory set-denom-metadata "{\"base\":\"$gold\",\"display\":\"$gold\",\"name\":\"Gold\",\"symbol\":\"G\",\"denom_units\":[{\"denom\":\"$gold\"}]}" --from dev6 -y
works 'name: Gold' q bank denom-metadata "$gold"
works 'code: 0' tx tokenfactory set-beforesend-hook "$gold" "$contract" --from dev6 -y
works "cosmwasm_address: $contract" q tokenfactory denom-before-send-hook "$gold"
works 'code: 0' tx tokenfactory set-beforesend-hook "$gold" '' --from dev6 -y
works 'denoms: \[\]' q tokenfactory all-before-send-hooks
fails 'renounce-admin' tx tokenfactory change-admin "$gold" '' --from dev6 -y
works 'code: 0' tx tokenfactory change-admin "$gold" dev2 --from dev6 -y
works "admin: $bob" q tokenfactory denom-authority-metadata "$gold"
works 'code: 0' tx tokenfactory renounce-admin "$gold" --from dev2 -y
fails 'is nobody' tx tokenfactory mint "1$gold" --from dev2 -y
works "$gold" q tokenfactory denoms-from-creator dev6
works 'denom_creation_gas_consume: "1000000"' q tokenfactory params

# Completion
works 'alice.newcomer.dev0' __complete tx wasm execute --from ''
