// Package network tests whole networks of dittod processes: crashes, partitions, full disks, late
// joiners and changes of the validator set.
package network
