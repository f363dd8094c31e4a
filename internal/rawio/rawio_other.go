//go:build !linux

package rawio

import "net/netip"

// TryWrite takes nothing.
func (TCP) TryWrite([]byte) int { return 0 }

// TryWriteTo sends nothing.
func (UDP) TryWriteTo([]byte, netip.AddrPort) bool { return false }
