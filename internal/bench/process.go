package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"
)

// process is what is measured: an MME, or the floor.
type process struct {
	pid int
	cmd *exec.Cmd // nil unless it was started here
	dir string    // has its log and its state
}

func findProcess(pid int) (*process, error) {
	p := &process{pid: pid}
	if !p.alive() {
		return nil, fmt.Errorf("there is no process %d", pid)
	}
	_, err := p.cpu() // A thread's id has no such clock.
	return p, err
}

// startProcess gives cmd an empty $STATE_DIRECTORY, and a file for its output.
func startProcess(cmd *exec.Cmd) (*process, error) {
	dir, err := os.MkdirTemp("", "mmed-bench-")
	if err != nil {
		return nil, err
	}
	p := &process{cmd: cmd, dir: dir}
	if err := p.start(); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return p, nil
}

func (p *process) start() error {
	state := filepath.Join(p.dir, "state")
	if err := os.Mkdir(state, 0o700); err != nil {
		return err
	}
	log, err := os.Create(filepath.Join(p.dir, "log"))
	if err != nil {
		return err
	}
	defer log.Close()
	if p.cmd.Stdout == nil {
		p.cmd.Stdout = log
	}
	p.cmd.Stderr, p.cmd.Env, p.cmd.SysProcAttr = log, append(os.Environ(), "STATE_DIRECTORY="+state), endsWithUs()
	if err := p.cmd.Start(); err != nil {
		return err
	}
	p.pid = p.cmd.Process.Pid
	return nil
}

// stop ends a process that was started here, and leaves any other alone.
func (p *process) stop() {
	if p.cmd == nil {
		return
	}
	_ = p.cmd.Process.Signal(syscall.SIGTERM)
	defer time.AfterFunc(10*time.Second, func() { _ = p.cmd.Process.Kill() }).Stop()
	_ = p.cmd.Wait()
	_ = os.RemoveAll(p.dir)
}

func (p *process) alive() bool {
	_, err := p.resident()
	return err == nil
}

// during runs work with a context that ends if the process does. That end then
// takes the place of whatever error it has led to.
func (p *process) during(ctx context.Context, work func(context.Context) error) error {
	watched, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		for pause(watched, 200*time.Millisecond) == nil && p.alive() {
		}
		cancel()
	}()
	err := work(watched)
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if err != nil && !p.alive() {
		return fmt.Errorf("process %d ended during the run%s", p.pid, p.lastWords())
	}
	return err
}

func (p *process) lastWords() string {
	const most = 1000
	if p.cmd == nil {
		return ""
	}
	log, err := os.Open(filepath.Join(p.dir, "log"))
	if err != nil {
		return ""
	}
	defer log.Close()
	_, short := log.Seek(-most, io.SeekEnd)
	text, _ := io.ReadAll(log)
	if short == nil {
		text = text[bytes.IndexByte(text, '\n')+1:]
	}
	if len(text) == 0 {
		return ""
	}
	return "; its output ends:\n" + string(text)
}

// settled waits until the process has all but rested for a whole interval, so that
// work which trails a load is done, and returns its CPU time.
func (p *process) settled(ctx context.Context, interval time.Duration) (time.Duration, error) {
	const attempts, busy = 40, 20 // Busy is more than a twentieth of a core.
	now, err := p.cpu()
	for range attempts {
		if err != nil {
			break
		}
		if err := pause(ctx, interval); err != nil {
			return 0, err
		}
		before := now
		if now, err = p.cpu(); now-before < interval/busy {
			break
		}
	}
	return now, err
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
