package daemon

import (
	"encoding/json"
	"fmt"
	"hash/maphash"
	"runtime"
	"time"

	"go.uber.org/zap"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/lab"
	"github.com/mmed-project/mmed/internal/mme"
	"github.com/mmed-project/mmed/internal/s11"
	"github.com/mmed-project/mmed/internal/store"
	"github.com/mmed-project/mmed/internal/uectx"
)

// restore gives the MME the stored UEs. What it returns is for when the MME
// has been joined to its peers.
func (d *Daemon) restore() (resume func(), err error) {
	if d.pool != nil {
		return d.rejoin()
	}
	if d.store == nil {
		return func() {}, nil
	}
	defer pauseCollector()()
	began := time.Now()
	var peers s11.RestartCounters
	parts, err := d.load(&peers)
	if err != nil {
		d.mme.Close()
		return nil, fmt.Errorf("state.dir: %w", err)
	}
	var registered, doubtful int
	for _, part := range parts {
		registered, doubtful = registered+part.Registered, doubtful+part.Doubtful
	}
	d.log.Info("the stored UEs are restored", zap.Int("ues", registered), zap.Duration("took", time.Since(began)))
	if doubtful > 0 {
		d.log.Warn("the last changes may have been lost, to a power cut, a full disk or a backup, so UEs must authenticate again", zap.Int("ues", doubtful))
	}
	return func() {
		if d.s11 != nil {
			d.s11.WatchRestarts(peers, d.savePeers)
		}
		for _, part := range parts {
			part.Resume()
		}
	}, nil
}

const (
	// maxLoaders is as many as pay: each reads the whole file.
	maxLoaders = 4
	// Roughly what loading allocates, in bytes.
	heapPerUE, heapPerGatewayUE = 1100, 550
)

// load divides the subscribers among the cores.
func (d *Daemon) load(peers *s11.RestartCounters) (parts []*mme.Restoration, err error) {
	ues, tellGateway := d.store.Found(), d.admitGateways
	if d.labGateway == nil {
		expectHeap(ues * heapPerUE)
	} else {
		expectHeap(ues * (heapPerUE + heapPerGatewayUE))
		d.labGateway.Expect(ues)
		tellGateway = d.rebuildSessions
	}
	d.mme.Expect(ues)
	var loaders []func(store.Entry) error
	count, seed := uint64(min(runtime.GOMAXPROCS(0), maxLoaders)), maphash.MakeSeed()
	for own := range count {
		part := d.mme.Restore()
		part.OnRestore, parts = tellGateway, append(parts, part)
		loaders = append(loaders, func(e store.Entry) error {
			switch {
			case maphash.Bytes(seed, uectx.Subscriber(e.Record))%count != own:
				return nil
			case e.Key == store.PeersKey:
				return json.Unmarshal(e.Record, peers)
			}
			return part.Add(e)
		})
	}
	return parts, d.store.Load(loaders...)
}

func (d *Daemon) savePeers(counters s11.RestartCounters) {
	record, _ := json.Marshal(counters) // addresses and numbers cannot fail
	d.store.Put(store.PeersKey, record, nil)
}

func (d *Daemon) admitGateways(s *uectx.Saved) {
	d.s11.Admit(s.SGW)
	for _, l := range s.Leftovers {
		d.s11.Admit(l.SGW)
	}
}

// rebuildSessions stands in for the built-in gateway's own memory.
func (d *Daemon) rebuildSessions(s *uectx.Saved) {
	for _, l := range s.Leftovers {
		d.labGateway.Avoid(l.SGW.TEID)
	}
	if s.SGW.Addr() != d.labGateway.Address() {
		return
	}
	ue := lab.GatewayUE{IMSI: s.IMSI, TEID: s.SGW.TEID, MME: eps.Tunnel{TEID: s.TEID}, Location: s.Location}
	for _, p := range s.PDNs {
		ue.Sessions = append(ue.Sessions, lab.GatewaySession{DefaultBearer: p.Default, APN: p.APN, Address: p.Address, AMBR: p.AMBR})
	}
	for _, b := range s.Bearers {
		ue.Bearers = append(ue.Bearers, lab.GatewayBearer{ID: b.ID, DefaultBearer: b.Default, TEID: b.SGW.TEID, QoS: b.QoS})
	}
	d.labGateway.Restore(ue)
}
