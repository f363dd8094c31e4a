//go:build !unix

package nowait

import "net/netip"

func write(uintptr, []byte) int { return 0 }

func writeTo(uintptr, []byte, netip.AddrPort) bool { return false }
