// Package contracts has, in its directories, contracts to learn from and to copy:
// a counter, a cw20 token, and an exchange that trades the token. Its own tests
// run them together on the real VM.
package contracts
