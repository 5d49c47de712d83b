// Package pb holds the protobuf types of transactions and queries, generated from proto/ by `make proto`.
//
// They have the field numbers of the Cosmos SDK and wasmd, in a protobuf package of our own, so that a
// program can import both. Only type URLs and query paths carry the Cosmos names.
package pb

// Type URLs that code refers to by name; URL gives that of any message. A message's response has the message's URL followed by "Response".
const (
	TypePubKey      = "/cosmos.crypto.secp256k1.PubKey"
	TypeMultisig    = "/cosmos.crypto.multisig.LegacyAminoPubKey"
	TypeBaseAccount = "/cosmos.auth.v1beta1.BaseAccount"
	TypeEd25519     = "/cosmos.crypto.ed25519.PubKey"
	TypeTx          = "/cosmos.tx.v1beta1.Tx"

	TypeModuleAccount = "/cosmos.auth.v1beta1.ModuleAccount"

	TypeSend                    = "/cosmos.bank.v1beta1.MsgSend"
	TypeStoreCode               = "/cosmwasm.wasm.v1.MsgStoreCode"
	TypeInstantiate             = "/cosmwasm.wasm.v1.MsgInstantiateContract"
	TypeInstantiate2            = "/cosmwasm.wasm.v1.MsgInstantiateContract2"
	TypeExecute                 = "/cosmwasm.wasm.v1.MsgExecuteContract"
	TypeMigrate                 = "/cosmwasm.wasm.v1.MsgMigrateContract"
	TypeUpdateAdmin             = "/cosmwasm.wasm.v1.MsgUpdateAdmin"
	TypeClearAdmin              = "/cosmwasm.wasm.v1.MsgClearAdmin"
	TypeUpdateInstantiateConfig = "/cosmwasm.wasm.v1.MsgUpdateInstantiateConfig"
	TypeUpdateLabel             = "/cosmwasm.wasm.v1.MsgUpdateContractLabel"
)

// Paths of abci_query and gRPC.
const (
	PathSimulate     = "/cosmos.tx.v1beta1.Service/Simulate"
	PathConfig       = "/cosmos.base.node.v1beta1.Service/Config"
	PathBech32Prefix = "/cosmos.auth.v1beta1.Query/Bech32Prefix"
	PathAccount      = "/cosmos.auth.v1beta1.Query/Account"
	PathAccountInfo  = "/cosmos.auth.v1beta1.Query/AccountInfo"
	PathAccounts     = "/cosmos.auth.v1beta1.Query/Accounts"
	PathAuthParams   = "/cosmos.auth.v1beta1.Query/Params"

	PathModuleAccounts       = "/cosmos.auth.v1beta1.Query/ModuleAccounts"
	PathModuleAccountByName  = "/cosmos.auth.v1beta1.Query/ModuleAccountByName"
	PathAddressBytesToString = "/cosmos.auth.v1beta1.Query/AddressBytesToString"
	PathAddressStringToBytes = "/cosmos.auth.v1beta1.Query/AddressStringToBytes"

	PathBalance     = "/cosmos.bank.v1beta1.Query/Balance"
	PathAllBalances = "/cosmos.bank.v1beta1.Query/AllBalances"
	PathTotalSupply = "/cosmos.bank.v1beta1.Query/TotalSupply"
	PathSupplyOf    = "/cosmos.bank.v1beta1.Query/SupplyOf"
	PathBankParams  = "/cosmos.bank.v1beta1.Query/Params"
	PathSendEnabled = "/cosmos.bank.v1beta1.Query/SendEnabled"

	PathDenomOwners        = "/cosmos.bank.v1beta1.Query/DenomOwners"
	PathDenomOwnersByQuery = "/cosmos.bank.v1beta1.Query/DenomOwnersByQuery"

	PathSpendableBalance  = "/cosmos.bank.v1beta1.Query/SpendableBalanceByDenom"
	PathSpendableBalances = "/cosmos.bank.v1beta1.Query/SpendableBalances"

	PathDenomMetadata        = "/cosmos.bank.v1beta1.Query/DenomMetadata"
	PathDenomsMetadata       = "/cosmos.bank.v1beta1.Query/DenomsMetadata"
	PathDenomMetadataByQuery = "/cosmos.bank.v1beta1.Query/DenomMetadataByQueryString"

	PathGrants        = "/cosmos.authz.v1beta1.Query/Grants"
	PathGranterGrants = "/cosmos.authz.v1beta1.Query/GranterGrants"
	PathGranteeGrants = "/cosmos.authz.v1beta1.Query/GranteeGrants"

	PathAllowance           = "/cosmos.feegrant.v1beta1.Query/Allowance"
	PathAllowances          = "/cosmos.feegrant.v1beta1.Query/Allowances"
	PathAllowancesByGranter = "/cosmos.feegrant.v1beta1.Query/AllowancesByGranter"

	PathFactoryParams     = "/osmosis.tokenfactory.v1beta1.Query/Params"
	PathDenomAdmin        = "/osmosis.tokenfactory.v1beta1.Query/DenomAuthorityMetadata"
	PathDenomsFromCreator = "/osmosis.tokenfactory.v1beta1.Query/DenomsFromCreator"
	PathDenomHook         = "/osmosis.tokenfactory.v1beta1.Query/BeforeSendHookAddress"
	PathDenomHooks        = "/osmosis.tokenfactory.v1beta1.Query/AllBeforeSendHooksAddresses"

	PathCode               = "/cosmwasm.wasm.v1.Query/Code"
	PathCodeInfo           = "/cosmwasm.wasm.v1.Query/CodeInfo"
	PathCodes              = "/cosmwasm.wasm.v1.Query/Codes"
	PathPinnedCodes        = "/cosmwasm.wasm.v1.Query/PinnedCodes"
	PathWasmParams         = "/cosmwasm.wasm.v1.Query/Params"
	PathWasmLimits         = "/cosmwasm.wasm.v1.Query/WasmLimitsConfig"
	PathBuildAddress       = "/cosmwasm.wasm.v1.Query/BuildAddress"
	PathContractInfo       = "/cosmwasm.wasm.v1.Query/ContractInfo"
	PathContractHistory    = "/cosmwasm.wasm.v1.Query/ContractHistory"
	PathContractsByCode    = "/cosmwasm.wasm.v1.Query/ContractsByCode"
	PathContractsByCreator = "/cosmwasm.wasm.v1.Query/ContractsByCreator"
	PathAllContractState   = "/cosmwasm.wasm.v1.Query/AllContractState"
	PathRawContractState   = "/cosmwasm.wasm.v1.Query/RawContractState"
	PathSmartContractState = "/cosmwasm.wasm.v1.Query/SmartContractState"
)

// Paths that the RPC server answers itself, since they are not about the state.
const (
	PathBroadcastTx  = "/cosmos.tx.v1beta1.Service/BroadcastTx"
	PathGetTx        = "/cosmos.tx.v1beta1.Service/GetTx"
	PathGetTxsEvent  = "/cosmos.tx.v1beta1.Service/GetTxsEvent"
	PathBlockWithTxs = "/cosmos.tx.v1beta1.Service/GetBlockWithTxs"
	PathTxDecode     = "/cosmos.tx.v1beta1.Service/TxDecode"
	PathTxEncode     = "/cosmos.tx.v1beta1.Service/TxEncode"

	PathNodeStatus         = "/cosmos.base.node.v1beta1.Service/Status"
	PathABCIQuery          = "/cosmos.base.tendermint.v1beta1.Service/ABCIQuery"
	PathConsensusParams    = "/cosmos.consensus.v1.Query/Params"
	PathNodeInfo           = "/cosmos.base.tendermint.v1beta1.Service/GetNodeInfo"
	PathSyncing            = "/cosmos.base.tendermint.v1beta1.Service/GetSyncing"
	PathBlock              = "/cosmos.base.tendermint.v1beta1.Service/GetBlockByHeight"
	PathLatestBlock        = "/cosmos.base.tendermint.v1beta1.Service/GetLatestBlock"
	PathBlockResults       = "/cosmos.base.tendermint.v1beta1.Service/GetBlockResults"
	PathLatestBlockResults = "/cosmos.base.tendermint.v1beta1.Service/GetLatestBlockResults"
	PathValidators         = "/cosmos.base.tendermint.v1beta1.Service/GetValidatorSetByHeight"
	PathLatestValidators   = "/cosmos.base.tendermint.v1beta1.Service/GetLatestValidatorSet"
)
