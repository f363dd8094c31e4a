//go:build !linux

package daemon

func expectHeap(int) {}
