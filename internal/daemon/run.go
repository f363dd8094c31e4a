package daemon

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"go.uber.org/zap"

	"github.com/mmed-project/mmed/internal/config"
)

// Run is the daemon as a process, with the configuration at path, which may be
// empty. It reloads on SIGHUP, and stops on SIGTERM or SIGINT or when ctx ends.
func Run(ctx context.Context, path string, o Options) error {
	ctx, release := signal.NotifyContext(ctx, syscall.SIGTERM, os.Interrupt)
	defer release()
	context.AfterFunc(ctx, release) // a second signal ends the process at once
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	signal.Ignore(syscall.SIGPIPE) // the log's reader may go away

	tuneCollector()
	o.inherited = inherit() // first, so that no eNB waits on a daemon that cannot start
	load := func() (*config.Config, error) { return config.Load(path) }
	c, err := load()
	if err != nil {
		return err
	}
	d, err := Start(c, o)
	if err != nil {
		return err
	}
	return d.supervise(ctx, hangups, load)
}

// supervise keeps systemd informed, as sd_notify(3) describes, until it has stopped the daemon.
func (d *Daemon) supervise(ctx context.Context, hangups <-chan os.Signal, load func() (*config.Config, error)) (err error) {
	const running = systemd.SdNotifyReady + "\nSTATUS=Running"
	d.notify(running)
	watching, stopWatching := context.WithCancel(ctx)
	go d.feedWatchdog(watching, func() { d.mme.Held() })
	for err == nil && ctx.Err() == nil {
		select {
		case <-hangups:
			d.notify(systemd.SdNotifyReloading + "\n" + systemd.SdNotifyMonotonicUsec())
			if d.Reload(load) == nil {
				d.notify(running)
			} else {
				d.notify(running + "; the last reload was refused, and the log says why")
			}
		case err = <-d.failed:
		case <-ctx.Done():
		}
	}
	stopWatching()
	d.notify(systemd.SdNotifyStopping)
	d.log.Info("mmed is stopping")
	if err == nil {
		return d.stopOrHandOver()
	}
	return errors.Join(err, d.Stop())
}

// feedWatchdog vouches for the MME only after ask has returned. Counting what
// the MME holds takes each of its locks, so a deadlock starves the watchdog.
func (d *Daemon) feedWatchdog(ctx context.Context, ask func()) {
	patience, err := systemd.SdWatchdogEnabled(false)
	if err != nil {
		d.log.Warn("systemd's watchdog cannot be fed", zap.NamedError("why", err))
	}
	if patience <= 0 {
		return
	}
	tick := time.NewTicker(patience / 3)
	defer tick.Stop()
	for {
		select {
		case <-tick.C:
			ask()
			d.notify(systemd.SdNotifyWatchdog)
		case <-ctx.Done():
			return
		}
	}
}

func (d *Daemon) notify(state string) {
	if _, err := systemd.SdNotify(false, state); err != nil {
		d.log.Warn("systemd cannot be notified", zap.NamedError("why", err))
	}
}
