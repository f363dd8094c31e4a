package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

// headroom is the garbage that may gather, in percent of the live heap. A large
// heap is nearly all idle UEs, and its headroom is a part of what each of them
// costs. A small one keeps Go's default, since it would be collected all the time.
func headroom(live uint64) int {
	const least, most, enough = 50, 100, 64 << 20
	return int(min(max(100*enough/max(live, 1), least), most))
}

// tuneCollector sets the headroom after each collection from now on, unless GOGC
// does. It is for a daemon that has its process to itself.
func tuneCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	now := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/gogc:percent"}}
	if metrics.Read(now); collector.TryLock() { // or else it is paused
		if percent := headroom(now[0].Value.Uint64()); percent != int(now[1].Value.Uint64()) { // setting it stops the world
			debug.SetGCPercent(percent)
		}
		collector.Unlock()
	}
	runtime.AddCleanup(new(*int), func(struct{}) { tuneCollector() }, struct{}{})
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
