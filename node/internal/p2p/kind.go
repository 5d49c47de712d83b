package p2p

// Kind is the first byte of a message on the Bulk lane. The numbers are part of the peer protocol.
type Kind byte

// The kinds of bulk message.
const (
	BatchPush Kind = iota + 1
	BatchOffer
	BatchRequest
	BatchReply
	StateShare
	StateCertificate
	ForwardRequest
	ForwardReply
	SnapshotRequest
	SnapshotReply
	BatchReminder
)

// Message starts a message of this kind with body.
func (k Kind) Message(body []byte) []byte {
	return append(append(make([]byte, 0, 1+len(body)), byte(k)), body...)
}
