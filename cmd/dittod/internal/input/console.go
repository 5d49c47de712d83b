package input

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/dittochain/ditto/internal/textfile"
)

// passphraseVariable names the environment variable that answers every prompt for a passphrase.
const passphraseVariable = "DITTO_PASSPHRASE"

// Console asks questions of a person at a terminal, or reads a script's answers line by line.
type Console struct {
	ctx      context.Context
	in       *bufio.Reader
	prompts  io.Writer
	terminal int // the input's file descriptor, or -1 if it is no terminal
}

// NewConsole returns a console whose reads give up when ctx ends.
func NewConsole(ctx context.Context, in io.Reader, prompts io.Writer) *Console {
	c := &Console{ctx: ctx, in: bufio.NewReader(in), prompts: prompts, terminal: -1}
	if file, ok := in.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		c.terminal = int(file.Fd())
	}
	return c
}

// await runs a read that cannot be cancelled, and abandons it on an interrupt.
func (c *Console) await(read func() ([]byte, error)) ([]byte, error) {
	var text []byte
	done := make(chan error, 1)
	go func() {
		var err error
		text, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return text, err
	case <-c.ctx.Done():
		return nil, errors.New("interrupted")
	}
}

// rest returns all remaining input.
func (c *Console) rest() ([]byte, error) {
	return c.await(func() ([]byte, error) { return textfile.ReadFrom(c.in, "standard input") })
}

// line returns io.EOF if there is no more input.
func (c *Console) line() (string, error) {
	text, err := c.await(func() ([]byte, error) { return c.in.ReadSlice('\n') })
	if err != nil && (!errors.Is(err, io.EOF) || len(text) == 0) {
		return "", err
	}
	text, err = textfile.Decode(text)
	return strings.TrimSuffix(string(text), "\n"), err
}

// secret reads a line that a terminal must not show.
func (c *Console) secret(prompt string) (string, error) {
	if c.terminal < 0 {
		return c.line()
	}
	state, err := term.GetState(c.terminal)
	if err != nil {
		return "", err
	}
	defer func() { _ = term.Restore(c.terminal, state) }() // an interrupt would leave echo off
	fmt.Fprint(c.prompts, prompt)
	defer fmt.Fprintln(c.prompts)
	text, err := c.await(func() ([]byte, error) { return term.ReadPassword(c.terminal) })
	return string(text), err
}

// Confirm returns nil if the answer is yes.
func (c *Console) Confirm(question string) error {
	fmt.Fprintf(c.prompts, "%s [y/N] ", question)
	answer, err := c.line()
	if c.terminal < 0 || err != nil {
		fmt.Fprintln(c.prompts)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if answer = strings.ToLower(strings.TrimSpace(answer)); answer != "y" && answer != "yes" {
		return errors.New("not confirmed, so nothing was done; -y skips the question")
	}
	return nil
}

// Note tells a person something that is no result.
func (c *Console) Note(text string) { fmt.Fprintln(c.prompts, text) }

// Interactive reports whether a person is there to answer.
func (c *Console) Interactive() bool { return c.terminal >= 0 }

// Watched reports whether a person sees the notes, wherever the input comes from.
func (c *Console) Watched() bool {
	file, is := c.prompts.(*os.File)
	return is && term.IsTerminal(int(file.Fd()))
}

// Passphrase asks for a key's passphrase, twice if it is a new one.
func (c *Console) Passphrase(name string, isNew bool) (string, error) {
	if passphrase := os.Getenv(passphraseVariable); passphrase != "" {
		return passphrase, nil
	}
	passphrase, err := c.secretRepeated("Passphrase for "+name+": ", isNew)
	if errors.Is(err, io.EOF) {
		return "", fmt.Errorf("key %s needs a passphrase: set %s, or pipe it in (twice for a new key); --keyring-backend test keeps keys without one", name, passphraseVariable)
	}
	return passphrase, err
}

// Secret asks for one that no keyring has. As in wasmd, a script gives it once, and spaces around it do not count.
func (c *Console) Secret(what string, isNew bool) (string, error) {
	secret, err := c.secretRepeated("Type the "+what+": ", isNew && c.Interactive())
	if errors.Is(err, io.EOF) {
		return "", fmt.Errorf("standard input has no line with the %s", what)
	}
	return strings.TrimSpace(secret), err
}

// SeedPassphrase asks for a BIP-39 passphrase, twice unless it is empty.
func (c *Console) SeedPassphrase() (string, error) {
	passphrase, err := c.Secret("BIP-39 passphrase, which for most mnemonics is an empty line", false)
	if err != nil || passphrase == "" {
		return "", err
	}
	again, err := c.Secret("BIP-39 passphrase once more", false)
	if err == nil && again != passphrase {
		err = errDiffer
	}
	return passphrase, err
}

var errDiffer = errors.New("the two passphrases differ")

func (c *Console) secretRepeated(prompt string, twice bool) (string, error) {
	secret, err := c.secret(prompt)
	if err != nil || !twice {
		return secret, err
	}
	again, err := c.secret("Once more: ")
	if err == nil && again != secret {
		err = errDiffer
	}
	return secret, err
}

// File returns the text of a file, or of standard input for "-", and what errors should call it.
func (c *Console) File(path string) (text []byte, name string, err error) {
	if path == "-" {
		text, err = c.rest()
		return text, "standard input", err
	}
	text, err = textfile.Read(path)
	return text, path, err
}

// Mnemonic asks for a mnemonic. Piped words may span lines, unless a passphrase of BIP-39 or the keyring has to follow them.
func (c *Console) Mnemonic(isProtected, needsPassphrase bool) (string, error) {
	if c.terminal < 0 && !isProtected && (!needsPassphrase || os.Getenv(passphraseVariable) != "") {
		text, err := c.rest()
		return string(text), err
	}
	mnemonic, err := c.secret("Mnemonic, on one line (it will not be shown): ")
	if errors.Is(err, io.EOF) {
		return "", errors.New("no mnemonic on standard input")
	}
	return mnemonic, err
}
