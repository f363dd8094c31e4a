package daemon

import (
	"slices"

	"github.com/mmed-project/mmed/internal/mme"
	"github.com/mmed-project/mmed/internal/report"
)

// observers tells each of its members everything.
type observers []mme.Observer

func (d *Daemon) observers() observers {
	return slices.Concat(observers{d.metrics, logObserver{log: d.log}}, d.adminObservers(), d.options.Observers)
}

func (all observers) Report(s mme.Subject, r report.Report) {
	for _, o := range all {
		o.Report(s, r)
	}
}

func (all observers) Message(s mme.Subject, m mme.Message) {
	for _, o := range all {
		o.Message(s, m)
	}
}

func (all observers) Gauge(g mme.Gauge, delta int) {
	for _, o := range all {
		o.Gauge(g, delta)
	}
}

func (all observers) Limit(s mme.Subject, l mme.Limit) {
	for _, o := range all {
		o.Limit(s, l)
	}
}

func (all observers) ProtocolError(s mme.Subject, err error) {
	for _, o := range all {
		o.ProtocolError(s, err)
	}
}

func (all observers) Fault(s mme.Subject, err error, stack []byte) {
	for _, o := range all {
		o.Fault(s, err, stack)
	}
}
