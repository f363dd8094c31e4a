package daemon

import (
	"os"
	"runtime/debug"
	"sync"
)

// headroom is the garbage that may gather, in percent of the live heap. Nearly
// all of that heap is idle UEs, so this is a part of what each of them costs.
const headroom = 75

// tuneCollector is for a daemon that has its process to itself. GOGC overrides it.
func tuneCollector() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(headroom)
	}
}

// collector orders the daemons of one process in their pauses.
var collector sync.Mutex

// pauseCollector is for a time when nearly all that is allocated stays in use.
func pauseCollector() (resume func()) {
	collector.Lock()
	percent := debug.SetGCPercent(-1)
	return func() {
		debug.SetGCPercent(percent)
		collector.Unlock()
	}
}
