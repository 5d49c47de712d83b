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

// Passphrase asks for a key's passphrase, twice if it is a new one.
func (c *Console) Passphrase(name string, isNew bool) (string, error) {
	if passphrase := os.Getenv(passphraseVariable); passphrase != "" {
		return passphrase, nil
	}
	passphrase, err := c.secret("Passphrase for " + name + ": ")
	again := passphrase
	if err == nil && isNew {
		again, err = c.secret("Once more: ")
	}
	switch {
	case errors.Is(err, io.EOF):
		return "", fmt.Errorf("key %s needs a passphrase: set %s, or pipe it in (twice for a new key); --keyring-backend test keeps keys without one", name, passphraseVariable)
	case err == nil && again != passphrase:
		return "", errors.New("the two passphrases differ")
	}
	return passphrase, err
}

// Mnemonic asks for a mnemonic. Piped words may span lines, unless a passphrase has to follow them.
func (c *Console) Mnemonic(needsPassphrase bool) (string, error) {
	if c.terminal < 0 && (!needsPassphrase || os.Getenv(passphraseVariable) != "") {
		text, err := c.rest()
		return string(text), err
	}
	mnemonic, err := c.secret("Mnemonic, on one line (it will not be shown): ")
	if errors.Is(err, io.EOF) {
		return "", errors.New("no mnemonic on standard input")
	}
	return mnemonic, err
}
