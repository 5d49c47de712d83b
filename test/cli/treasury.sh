# Keys and transactions in files. It needs dittod on the PATH, DITTO_NODE and queue.wasm.

# Defaults
fails 'unknown key "nod"' config set client nod x
fails 'text or json' config set client output yaml
works '^$' config set client keyring-backend test
works '^$' config chain-id elsewhere
fails 'chain-id is elsewhere' query bank total
works 'ustake' query bank total --chain-id ditto-dev
works '^$' config set client chain-id ''
works '^"test"$' config get client keyring-backend
works '^\{"keyring-backend":"test"\}$' config view client --output-format json

# Keys
words='test test test test test test test test test test test junk'
works 'type: local' keys add ann --no-backup && [[ $out != *mnemonic* ]]
works "$(dittod keys add x --recover --hd-path "44'/394'/2'/0/1" --dry-run <<<"$words" | grep address)" \
	keys add far --recover --coin-type 394 --account 2 --index 1 <<<"$words"
works "$(dittod keys show dev0 -a)" keys add plain -i --dry-run <<<"$words"$'\n'
works 'address' keys add hidden -i <<<"$words"$'\nword\nword' && [[ $out != *$(dittod keys show dev0 -a)* ]]
dittod keys export ann <<<'correct horse' | sed 's/$/\r/' >ann.key
fails 'passphrase is wrong' keys import copy ann.key <<<'wrong horse'
works "$(dittod keys show ann -a)" keys import copy ann.key <<<'correct horse'
fails 'not confirmed' keys export ann --unsafe --unarmored-hex </dev/null
works '^([0-9a-f]{64})$' keys export ann --unsafe --unarmored-hex -y
works "$(dittod keys show ann -a)" keys import-hex again <<<"$found"
works '^$' keys rename hidden bo
works 'Deleted key again.*Deleted key far' keys delete again far -y
works '^ann.bo.copy$' keys list -n
works 'bytes: ([0-9A-F]{40}).human: wasm' keys parse "$(dittod keys show ann -a)"
works "$(dittod keys show ann -a)" keys parse "$found"

# A treasury of two from three, one of whom keeps its key on a machine with no node
cold=(--home cold --keyring-backend test --node http://127.0.0.1:1)
dittod keys add cy --home cold --keyring-backend test >/dev/null 2>&1
works 'type: offline' keys add cy --pubkey "$(dittod keys show cy -p --home cold --keyring-backend test)"
fails 'are one key' keys add treasury --multisig ann,copy,bo --multisig-threshold 2
fails 'from 1 to' keys add treasury --multisig ann,bo --multisig-threshold 3
works 'address: (wasm1[a-z0-9]{38}).*type: multi' keys add treasury --multisig cy,ann,bo --multisig-threshold 2 && treasury=$found
works "$treasury" keys add treasury --pubkey "$(dittod keys show treasury -p)" --home cold --keyring-backend test
works 'code: 0' tx bank multi-send dev0 treasury cy ann 9000000ustake -y
fails 'generate-only' tx bank send treasury bo 5ustake -y
dittod tx bank send treasury bo 5ustake --generate-only --gas-adjustment 1 >pay.json
fails 'with --multisig' tx sign pay.json --from ann
fails 'not a member' tx sign pay.json --multisig treasury --from dev0
fails 'would do nothing' tx sign pay.json --multisig treasury --from ann --timeout-height 9
works '^$' tx sign pay.json --multisig treasury --from ann --output-document ann.json
fails 'needs --chain-id' tx sign pay.json --multisig treasury --from cy --offline -s 0 "${cold[@]}"
fails 'needs --sequence' tx sign pay.json --multisig treasury --from cy --offline --chain-id ditto-dev "${cold[@]}"
fails 'account number on Ditto is 0' tx sign pay.json --multisig treasury --from cy --offline -a 7 "${cold[@]}"
dittod tx sign pay.json --multisig "$treasury" --from cy --offline --chain-id ditto-dev -a 0 -s 0 "${cold[@]}" >cy.json
fails '1 members have signed, and 2 must' tx multisign pay.json treasury ann.json ann.json
sed 's/"amount":"5"/"amount":"500"/' pay.json >more.json
fails 'does not hold' tx multisign more.json treasury ann.json cy.json
fails "$treasury has not signed" tx broadcast pay.json
dittod tx multisign pay.json treasury ann.json cy.json >signed.json
works "missing: \[\].signed:.- $treasury" tx validate-signatures signed.json
dittod tx encode signed.json | dittod tx decode - | cmp - signed.json
works 'gas_used: "([0-9]+)"' tx simulate pay.json
works "gas_used: \"$found\".gas_wanted: \"$found\"" tx broadcast signed.json
fails 'for sequence 0, not for 1' tx multisign pay.json treasury ann.json cy.json
works 'threshold: 2' q auth account treasury
works 'bitarray.*extra_bits_stored: 3' q tx --type acc_seq "$treasury/0"

# Batches. The chain now knows the members, so the treasury's address is enough.
works 'Deleted' keys delete treasury -y
for amount in 1 2; do dittod tx bank send "$treasury" bo "${amount}ustake" --generate-only; done >batch.json
for member in ann bo; do dittod tx sign-batch batch.json --multisig "$treasury" --from $member >$member.json; done
dittod tx multisign-batch batch.json "$treasury" ann.json bo.json >signed.json
works 'code: 0.*code: 0' tx broadcast - <signed.json
works 'amount: "8"' q bank balances bo
fails 'without a node' tx bank send cy "$treasury" 1ustake --generate-only --offline "${cold[@]}"
for amount in 1 2; do dittod tx bank send cy "$treasury" "${amount}ustake" --generate-only --gas 90000 --fees 2250ustake "${cold[@]}"; done >batch.json
dittod tx sign-batch batch.json --append --from cy --offline --chain-id ditto-dev -s 0 "${cold[@]}" >signed.json
works 'code: 0.*gas_wanted: "180000"' tx broadcast signed.json

# Another account pays, with its key here or elsewhere
works 'code: 0' tx bank send bo dev1 1ustake --fee-payer ann -y
dittod tx bank send bo dev1 2ustake --fee-payer cy --generate-only >paid.json
dittod tx sign paid.json --from cy --offline --chain-id ditto-dev -s 1 "${cold[@]}" >half.json
fails 'missing:.- wasm1.*has not signed' tx validate-signatures half.json
dittod tx sign half.json --from bo | works 'code: 0' tx broadcast -
works 'amount: "5"' q bank balances bo

# A grantee calls a contract for its granter
works 'code_id: "1"' tx wasm store queue.wasm --from dev0 -y
works 'contract_address: (wasm1[a-z0-9]{58})' tx wasm instantiate 1 '{}' --label queue --no-admin --from dev0 -y && queue=$found
works 'code: 0' tx wasm grant contract dev2 execution "$queue" --max-calls 1 --allow-all-messages --from ann -y
dittod tx wasm execute "$queue" $'{"enqueue":\n {"value": 4}}' --from ann --generate-only >call.json
works '^$' config set client from dev2
works 'code: 0' tx authz exec call.json --sign-mode amino-json -y
fails 'authorization not found' tx authz exec call.json -y
works 'sum: 4' q wasm contract-state smart "$queue" '{"sum":{}}'

# wasmd's other queries
works "\"address\":\"$treasury\".*LegacyAminoPubKey" q auth account-info "$treasury" -o json --no-indent
works 'BaseAccount.*next_key: [A-Za-z0-9+/]' q auth accounts --page-limit 1
works 'name: fee_collector' q auth module-account fee_collector
works "address: $treasury" q bank denom-owners-by-query --denom ustake
works 'default_send_enabled: true' q bank params
works '"count":"1".*"total_count":"2"' q blocks --query 'block.height>=1 AND block.height<=2' --limit 1 -o json
works 'height: "1"' q block-results 1
fails 'no staking' q staking validators
