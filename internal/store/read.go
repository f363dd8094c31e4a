package store

import (
	"bufio"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
)

const (
	// FileName is the store's file in its folder.
	FileName = "ues"
	// newSuffix marks the file that is to replace it.
	newSuffix = ".new"
	// behindSuffix marks an empty file that says what the header could not be made to.
	behindSuffix = ".behind"

	chunk = 1 << 20
)

// Why scan stops short.
var (
	errCutShort = errors.New("is cut short")
	errChecksum = errors.New("fails its checksum")
)

// scan visits the entries of the frames up to limit, and returns where the last good frame ends.
func scan(f io.ReaderAt, limit int64, visit func(Key, []byte, int64) error) (end int64, err error) {
	r := bufio.NewReaderSize(io.NewSectionReader(f, headerSize, limit-headerSize), int(min(limit, chunk)))
	var entries []byte
	for end = headerSize; end < limit; end += frameHead + int64(len(entries)) {
		if entries, err = readFrame(r, limit-end, entries); err == nil {
			err = eachEntry(entries, end+frameHead, visit)
		}
		if err != nil {
			break
		}
	}
	return end, err
}

func readFrame(r io.Reader, left int64, buffer []byte) ([]byte, error) {
	if left < frameHead {
		return nil, errCutShort
	}
	var head [frameHead]byte
	if _, err := io.ReadFull(r, head[:]); err != nil {
		return nil, err
	}
	size := le.Uint32(head[:])
	if le.Uint32(head[4:]) != ^size {
		return nil, errChecksum
	}
	if int64(size) > left-frameHead {
		return nil, errCutShort
	}
	entries := slices.Grow(buffer[:0], int(size))[:size]
	if _, err := io.ReadFull(r, entries); err != nil {
		return nil, err
	}
	if checksum(entries) != le.Uint32(head[8:]) {
		return nil, errChecksum
	}
	return entries, nil
}

// contents says which of a file's entries are the last for their keys. It is
// made when it is needed: a store at work keeps nothing for each record.
type contents struct {
	file   *os.File
	end    int64
	latest []int64 // their places, rising
	doubt  int64   // the place of the last doubtKey
}

func index(f *os.File, limit int64) (c contents, err error) {
	latest := map[Key]int64{}
	c.end, err = scan(f, limit, func(key Key, record []byte, place int64) error {
		if len(record) == 0 {
			delete(latest, key)
		} else {
			latest[key] = place
		}
		return nil
	})
	c.file, c.doubt = f, latest[doubtKey]
	c.latest = slices.AppendSeq(make([]int64, 0, len(latest)), maps.Values(latest))
	slices.Sort(c.latest)
	return c, err
}

// each visits the entries that count, in the order of their writing.
func (c contents) each(visit func(Entry) error) error {
	left := c.latest
	_, err := scan(c.file, c.end, func(key Key, record []byte, place int64) error {
		if len(left) == 0 || left[0] != place {
			return nil
		}
		left = left[1:]
		return visit(Entry{Key: key, Record: record, Doubtful: place < c.doubt})
	})
	return err
}

// Snapshot is a state file as it was at one moment.
type Snapshot struct {
	contents
	header header
	// incomplete: writes may be missing from its end.
	incomplete bool
}

// Read opens the store in a folder, or a backup, for reading alone. A daemon may be using it.
func Read(path string) (*Snapshot, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, FileName)
	}
	s, err := read(path, os.O_RDONLY)
	if errors.Is(err, ErrDamaged) { // or the daemon was writing the header just then
		return read(path, os.O_RDONLY)
	}
	return s, err
}

func read(path string, flag int) (*Snapshot, error) {
	f, err := os.OpenFile(path, flag, 0)
	if err != nil {
		return nil, err
	}
	s := &Snapshot{}
	if err := s.check(f); err != nil {
		_ = f.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

// check tells damage from the torn tail that a crash leaves. A killed process
// cuts its last write short. A power cut leaves anything after what was synced.
func (s *Snapshot) check(f *os.File) (err error) {
	if s.header, err = readHeader(f); err != nil {
		return err
	}
	info, err := f.Stat()
	if err != nil {
		return err
	}
	_, noMark := os.Lstat(f.Name() + behindSuffix)
	h, boot := s.header, bootOf(f)
	s.incomplete = noMark == nil || h.state >= behind || h.state == open && (h.boot != boot || boot == 0)

	s.contents, err = index(f, info.Size())
	cut, garbled := errors.Is(err, errCutShort), errors.Is(err, errChecksum)
	switch {
	case err != nil && !cut && !garbled:
		return err
	case err != nil && s.end < h.synced, garbled && !s.incomplete:
		return fmt.Errorf("%w: the batch at offset %d %w", ErrDamaged, s.end, err)
	case s.end < h.synced:
		return fmt.Errorf("%w: it has %d bytes, and had %d", ErrDamaged, s.end, h.synced)
	}
	return nil
}

// bootOf names this file in this run of the kernel, or is zero. While that stays
// the same, whatever was written to the file can be read from it.
func bootOf(f *os.File) uint64 {
	id, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	info, statErr := f.Stat()
	if err != nil || statErr != nil {
		return 0
	}
	sum := fnv.New64a()
	_, _ = sum.Write(le.AppendUint64(id, inode(info)))
	return sum.Sum64()
}

// Close lets go of the file.
func (s *Snapshot) Close() error { return s.file.Close() }

// Path names the file.
func (s *Snapshot) Path() string { return s.file.Name() }

// Size is that of the file's whole batches.
func (s *Snapshot) Size() int64 { return s.end }

// RestartCounter is that of Disk.
func (s *Snapshot) RestartCounter() uint8 { return s.header.counter }

// Load visits the records in the order of their writing, until visit fails.
func (s *Snapshot) Load(visit func(Entry) error) error {
	err := s.each(func(e Entry) error {
		if e.Key == doubtKey {
			return nil
		}
		e.Doubtful = e.Doubtful || s.incomplete
		return visit(e)
	})
	if err != nil {
		return fmt.Errorf("%s: %w", s.Path(), err)
	}
	return nil
}
