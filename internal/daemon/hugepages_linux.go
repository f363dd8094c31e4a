package daemon

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// expectHeap asks for huge pages under the next size bytes of the heap, which are
// about to be filled. Touching small ones for the first time is half of a large restore.
func expectHeap(size int) {
	const worthwhile = 64 << 20
	if size >= worthwhile {
		_ = unix.Madvise(make([]byte, size), unix.MADV_HUGEPAGE) // a kernel may have none
		runtime.GC()                                             // gives the range back, untouched, for what is allocated next
	}
}
