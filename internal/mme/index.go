package mme

import "sync"

const shardBits = 6

// index is a map that many goroutines use at once. The zero index is empty.
type index[K ~uint32 | ~uint64, V any] struct {
	shards [1 << shardBits]shard[K, V]
}

type shard[K comparable, V any] struct {
	mu      sync.Mutex
	entries map[K]*V
	_       [48]byte // a cache line to itself
}

// lock returns the shard of k, locked.
func (x *index[K, V]) lock(k K) *shard[K, V] {
	const fibonacci = 0x9e3779b97f4a7c15
	s := &x.shards[uint64(k)*fibonacci>>(64-shardBits)]
	s.mu.Lock()
	return s
}

func (s *shard[K, V]) set(k K, v *V) {
	switch {
	case v == nil:
		delete(s.entries, k)
	case s.entries == nil:
		s.entries = map[K]*V{k: v}
	default:
		s.entries[k] = v
	}
}

// reserve makes room for n entries in an index that is empty.
func (x *index[K, V]) reserve(n int) {
	for i := range x.shards {
		s := &x.shards[i]
		if s.mu.Lock(); s.entries == nil {
			s.entries = make(map[K]*V, n/len(x.shards))
		}
		s.mu.Unlock()
	}
}

func (x *index[K, V]) get(k K) *V {
	s := x.lock(k)
	defer s.mu.Unlock()
	return s.entries[k]
}

// set makes k lead to v, or with nil to nothing.
func (x *index[K, V]) set(k K, v *V) {
	s := x.lock(k)
	defer s.mu.Unlock()
	s.set(k, v)
}

// add is set for a key that is free, and reports whether k was.
func (x *index[K, V]) add(k K, v *V) bool {
	s := x.lock(k)
	defer s.mu.Unlock()
	if s.entries[k] != nil {
		return false
	}
	s.set(k, v)
	return true
}

func (x *index[K, V]) len() (n int) {
	for i := range x.shards {
		s := &x.shards[i]
		s.mu.Lock()
		n += len(s.entries)
		s.mu.Unlock()
	}
	return n
}

type entry[K, V any] struct {
	key   K
	value *V
}

// each visits, in no order and with no lock held, the entries whose keys are wanted.
func (x *index[K, V]) each(wanted func(K) bool, visit func(K, *V)) {
	var batch []entry[K, V]
	for i := range x.shards {
		s := &x.shards[i]
		batch = batch[:0]
		s.mu.Lock()
		for k, v := range s.entries {
			if wanted(k) {
				batch = append(batch, entry[K, V]{k, v})
			}
		}
		s.mu.Unlock()
		for _, e := range batch {
			visit(e.key, e.value)
		}
	}
}
