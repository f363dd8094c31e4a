package daemon

import (
	"encoding/json"
	"fmt"
	"runtime/debug"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/lab"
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
	began, ues := time.Now(), d.mme.Restore()
	defer pauseCollector()()
	ues.Expect(d.store.Found())
	rebuilt := func() {}
	if ues.OnRestore = d.admitGateways; d.labGateway != nil {
		ues.OnRestore, rebuilt = d.rebuildGateway()
	}
	var peers s11.RestartCounters
	err = d.store.Load(func(e store.Entry) error {
		if e.Key == store.PeersKey {
			return json.Unmarshal(e.Record, &peers)
		}
		return ues.Add(e)
	})
	if rebuilt(); err != nil {
		d.mme.Close()
		return nil, fmt.Errorf("state.dir: %w", err)
	}
	d.log.Info("the stored UEs are restored", zap.Int("ues", ues.Registered), zap.Duration("took", time.Since(began)))
	if ues.Doubtful > 0 {
		d.log.Warn("the last changes may have been lost, to a power cut, a full disk or a backup, so UEs must authenticate again", zap.Int("ues", ues.Doubtful))
	}
	return func() {
		if d.s11 != nil {
			d.s11.WatchRestarts(peers, d.savePeers)
		}
		ues.Resume()
	}, nil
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

// rebuildGateway stands in for the built-in gateway's own memory. That work
// goes to another core, and wait returns when it is done.
func (d *Daemon) rebuildGateway() (visit func(*uectx.Saved), wait func()) {
	const backlog = 1024
	ues := make(chan lab.GatewayUE, backlog)
	var rebuilding sync.WaitGroup
	rebuilding.Go(func() {
		for ue := range ues {
			d.labGateway.Restore(ue)
		}
	})
	visit = func(s *uectx.Saved) {
		for _, l := range s.Leftovers {
			d.labGateway.Avoid(l.SGW.TEID)
		}
		if s.SGW.Addr() == d.labGateway.Address() {
			ues <- atGateway(s)
		}
	}
	return visit, func() {
		close(ues)
		rebuilding.Wait()
	}
}

func atGateway(s *uectx.Saved) lab.GatewayUE {
	ue := lab.GatewayUE{IMSI: s.IMSI, TEID: s.SGW.TEID, MME: eps.Tunnel{TEID: s.TEID}, Location: s.Location}
	for _, p := range s.PDNs {
		ue.Sessions = append(ue.Sessions, lab.GatewaySession{DefaultBearer: p.Default, APN: p.APN, Address: p.Address, AMBR: p.AMBR})
	}
	for _, b := range s.Bearers {
		ue.Bearers = append(ue.Bearers, lab.GatewayBearer{ID: b.ID, DefaultBearer: b.Default, TEID: b.SGW.TEID, QoS: b.QoS})
	}
	return ue
}
