package contract

// A wrapped error is what fmt.Errorf("%s: %w") would give. This package leaves
// fmt out, so that a contract which does not use it is smaller.
type wrapped struct {
	about string
	cause error
}

func (e wrapped) Error() string { return e.about + ": " + e.cause.Error() }
func (e wrapped) Unwrap() error { return e.cause }

func wrap(about string, err error) error {
	if err == nil {
		return nil
	}
	return wrapped{about, err}
}
