/**
 * The differences that are meant, each as a pattern for run.mjs's lines and the reason. docs/from-wasmd.md tells users of them.
 * @type {[RegExp, string][]}
 */
export const known = [
  [/(header\.(last_?commit|data|(next_?)?validators|consensus|evidence)_?hash|\.validator_?hash): text → ""$/i, "Ditto has no such hash"],
  [/commit\.signatures: list → \[\]$/i, "a threshold signature has no place there"],
  [/\.proof: object → absent$/, "no proof has CometBFT's format"],
  [/(finalize_?block_?events|result_finalize_block\.events|value\.events): list → (\[\]|null)$/i, "a block has no events"],
  [/^websocket NewBlock\w* event \.result\.events\.\w+\.\w+: list → absent$/, "the same"],
  [/consensus_?param_?updates: object → null$/i, "wasmd repeats its parameters in every block"],
  [/params\.authority: object → absent$/, "the dialect is CometBFT 0.38"],
  [/consensus params.*evidence\.max_bytes: digits → absent$|sig_verify_cost_ed25519: digits → absent$/, "it is 0, which the CLI leaves out"],
  [/\.genesis\.app_state\./, "it is Ditto's genesis file"],
  [/\.(channels|rpc_?address): \w+ → ""$|build_?deps: list → \[\]$/i, "a node does not tell them"],
  [/\.(pruning_?keep_?recent|pruning_?interval|halt_?height): digits → absent$/i, "the same"],
  [/ibc2_?port_?id: text → ""$/i, "there is no IBC"],
  [/^tx send on an allowance \.events\.update_feegrant/, "use_feegrant says the same"],
  [/accounts\b.*\.accounts\[\]\./i, "wasmd has more modules, and lists their accounts with a type of their own"],
  [/^query auth address-by-acc-num/, "every account has the number 0"],
  [/(abci_query( of the version)?|ABCIQuery) .*\.codespace: text → ""$/, "an answer without a code has no codespace"],
  [/^(GET|POST) .* \.height: digits → absent$/, "a refusal names no height"],

  [/^(GET|POST) .* \.(status: 500 → 400|body\.code: (2|13) → 3)$/, "bad input is the client's fault"],
  [/allowance.* of none \.(status: 500 → 404|body\.code: 13 → 5|code: Internal → NotFound)$/i, "what is missing is not found"],
  [/malformed \.(body\.)?error\.code: -32603 → -32602$/, "a bad parameter has its own code"],
  [/^rpc by URL .* \.status: 500 → 200$/, "CosmJS hides the body of any other status"],
  [/^GET .*(validatorsets|\/txs|feegrant).* by (offset|one) /, "wasmd ignores an offset there, or miscounts"],

  [/\.(txs_results|validator_updates): null → \[\]$|\.data: "" → null$/, "both mean none"],
  [/^(rpc \w+|websocket .*|query consensus .*|Keplr follows a send|POST txs.*) .*: absent → (digits|number|text|list|"")$|^rpc .*version\.app: absent → digits$/, "Ditto says more"],
  [/application_?version\.\w+: "" → text$|(response|body|reply)\.value: (""|null) → text$|^POST txs again .*raw_log: "" → text$/i, "the same"],
  [/^(GET \/osmosis\/|grpc osmosis\.)(?!.*fails on both)/, "wasmd has no token factory"],
  [/(block_results\/latest|GetLatestBlockResults) (?!.*(200 →|true → false))/, "wasmd fails while its latest block has no results yet"],
  [/(latest|block of null).*\.(txs|txs_?results): (\[\] → list|list → \[\])$|\.peers: \[\] → list$/i, "it depends on the chain"],
  [/(denom-?metadata.*| of none) fails on both$/i, "neither chain has it"],
];
