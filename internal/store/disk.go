package store

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"time"
)

// Options tune a Disk. The zero value works.
type Options struct {
	// Period is how often lazy records are written, the file is synced, and a
	// disk that has failed is tried again; 250 ms.
	Period time.Duration
	// Slack is how far the file may grow beyond twice its last compacted size; 32 MiB.
	Slack int64
	// Alert is told when the disk begins to fail, and with nil when all is well
	// again. It must not block or call the store.
	Alert func(error)
}

// maxLazy is the size of a batch beyond which lazy changes are dropped: the disk has stalled.
const maxLazy = 64 << 20

// Disk is the store in a folder. Its methods are safe from any goroutine.
type Disk struct {
	options Options
	folder  *os.File // holds the lock
	path    string
	counter uint8
	found   *Snapshot // until it has been loaded

	mu      sync.Mutex
	next    batch
	stopped bool

	wake, stop chan struct{}
	goroutines sync.WaitGroup
	stopping   sync.Once

	log log
}

// batch is what one write takes to the file, and who waits for it.
type batch struct {
	frame   frame
	waiters []func()
}

// Open locks dir, which it makes if need be, and checks its file. It changes
// nothing in a folder that has one until Load has succeeded.
func Open(dir string, o Options) (*Disk, error) {
	o.Period, o.Slack = cmp.Or(o.Period, 250*time.Millisecond), cmp.Or(o.Slack, 32<<20)
	if o.Alert == nil {
		o.Alert = func(error) {}
	}
	folder, err := lock(dir)
	if err != nil {
		return nil, err
	}
	d := &Disk{options: o, folder: folder, path: filepath.Join(dir, FileName), wake: make(chan struct{}, 1), stop: make(chan struct{})}
	if d.found, err = read(d.path, os.O_RDWR); errors.Is(err, fs.ErrNotExist) {
		// The last counter went with the last file, so any other will most likely differ.
		if err = create(d.path, uint8(rand.Uint32()), func(*draft) error { return nil }); err == nil {
			d.found, err = read(d.path, os.O_RDWR)
		}
	}
	if err != nil {
		_ = folder.Close()
		return nil, err
	}
	d.counter = d.found.RestartCounter()
	return d, nil
}

func lock(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	folder, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	if err := lockFolder(folder); err != nil {
		_ = folder.Close()
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	return folder, nil
}

// RestartCounter is for GTP (TS 23.007 18). It lasts as long as the records do.
func (d *Disk) RestartCounter() uint8 { return d.counter }

// Found counts the records that Load is yet to visit.
func (d *Disk) Found() int { return len(d.found.latest) }

// Load shows every visitor the records in the order of their writing, each on a
// goroutine of its own, and then begins to write. It is called once. If a visitor
// fails, so does Load, and nothing is written.
func (d *Disk) Load(visitors ...func(Entry) error) error {
	sizes, failures := make([]int64, len(visitors)), make([]error, len(visitors))
	var loading sync.WaitGroup
	for i, visit := range visitors {
		loading.Go(func() {
			var size int64
			failures[i] = d.found.Load(func(e Entry) error {
				size += int64(len(e.Record))
				return visit(e)
			})
			sizes[i] = size
		})
	}
	loading.Wait()
	if err := cmp.Or(failures...); err != nil {
		return err
	}
	d.log.begin(d.found, sizes[0], d.options)
	d.found = nil
	d.goroutines.Go(d.write)
	d.goroutines.Go(func() { d.every(d.log.sync) })
	d.goroutines.Go(func() { d.every(func() { d.log.compactIfDue(d.stop) }) })
	return nil
}

// Put copies a record into the next batch. An empty one deletes the key. Put
// does not block. Records reach the file in the order of the calls.
//
// stored is called, from the store's goroutine, once no crash can bring back an
// earlier record but as doubtful. With nil, the record is written within a Period.
// After Stop nothing is stored, so stored is never called.
func (d *Disk) Put(key Key, record []byte, stored func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.stopped || stored == nil && len(d.next.frame) > maxLazy {
		return
	}
	if d.next.frame.add(key, record); stored == nil {
		return
	}
	if d.next.waiters = append(d.next.waiters, stored); len(d.next.waiters) == 1 {
		select {
		case d.wake <- struct{}{}:
		default:
		}
	}
}

func (d *Disk) write() {
	ticker := time.NewTicker(d.options.Period)
	defer ticker.Stop()
	var spare batch
	for {
		select {
		case <-d.wake:
		case <-ticker.C:
		case <-d.stop:
			d.commit(&spare, true)
			return
		}
		d.commit(&spare, false)
	}
}

// commit swaps the next batch for the empty b, and writes it.
func (d *Disk) commit(b *batch, last bool) {
	d.mu.Lock()
	*b, d.next = d.next, *b
	d.stopped = last
	d.mu.Unlock()
	if len(b.frame) == 0 {
		return
	}
	d.log.append(b.frame)
	for _, stored := range b.waiters {
		stored()
	}
	if clear(b.waiters); cap(b.frame) > chunk {
		*b = batch{}
	}
	b.frame, b.waiters = b.frame[:0], b.waiters[:0]
}

func (d *Disk) every(f func()) {
	ticker := time.NewTicker(d.options.Period)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			f()
		case <-d.stop:
			return
		}
	}
}

// Status is how a Disk fares.
type Status struct {
	Failing     bool   // a crash now would leave every record doubtful
	Size        int64  // of the file
	Batches     uint64 // written since Load
	Compactions uint64
}

// Status does not wait for the disk.
func (d *Disk) Status() Status {
	l := &d.log
	return Status{Failing: l.failing.Load(), Size: l.size.Load(), Batches: l.batches.Load(), Compactions: l.compactions.Load()}
}

// Stop writes what waits, and takes no more.
func (d *Disk) Stop() {
	d.stopping.Do(func() { close(d.stop) })
	d.goroutines.Wait()
}

// Close stops d, marks the file as whole and unlocks the folder. It is called once.
func (d *Disk) Close() error {
	defer d.folder.Close()
	if d.Stop(); d.found != nil {
		return d.found.Close()
	}
	return d.log.close()
}
