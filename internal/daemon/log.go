package daemon

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"sync"
	"sync/atomic"
	"time"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/mmed-project/mmed/internal/config"
)

func (d *Daemon) openLog(c config.Log) {
	d.level = zap.NewAtomicLevelAt(c.Level)
	switch {
	case d.options.Log != nil:
		d.log = d.options.Log
	case d.options.LogOutput == nil:
		d.log = zap.NewNop()
	default:
		s := newSink(d.options.LogOutput, d.metrics.LineDropped)
		d.log = s.start(c, d.level)
		d.onStop(s.close)
	}
}

const (
	maxUnwritten = 1 << 20               // bytes of the log
	flushPause   = 50 * time.Millisecond // after a write, in which further lines gather
	flushTimeout = time.Second
	dropsEvery   = 5 * time.Second
)

// sink writes the log from a goroutine of its own, so that a reader that stalls
// costs lines and delays no UE.
type sink struct {
	out     io.Writer
	onDrop  func()
	dropped atomic.Int64 // and not yet owned up to

	wake, stop, done chan struct{}

	mu        sync.Mutex
	unwritten []byte
}

func newSink(out io.Writer, onDrop func()) *sink {
	return &sink{out: out, onDrop: onDrop, wake: make(chan struct{}, 1), stop: make(chan struct{}), done: make(chan struct{})}
}

// start returns the log. Its rate is for each message, so that a flood of one kind hides no other.
func (s *sink) start(c config.Log, level zapcore.LevelEnabler) *zap.Logger {
	fields := zap.NewProductionEncoderConfig()
	fields.EncodeTime, fields.EncodeDuration = zapcore.ISO8601TimeEncoder, zapcore.StringDurationEncoder
	encoder := zapcore.NewJSONEncoder(fields)
	if c.Format == config.Console {
		fields.EncodeLevel, fields.ConsoleSeparator = zapcore.CapitalLevelEncoder, "  "
		encoder = zapcore.NewConsoleEncoder(fields)
	}
	core := zapcore.NewCore(encoder, zapcore.AddSync(s), level)
	go s.run(zap.New(core))
	if c.Rate == 0 {
		return zap.New(core)
	}
	return zap.New(zapcore.NewSamplerWithOptions(core, time.Second, c.Rate, 0,
		zapcore.SamplerHook(func(_ zapcore.Entry, decision zapcore.SamplingDecision) {
			if decision == zapcore.LogDropped {
				s.drop()
			}
		})))
}

func (s *sink) drop() {
	s.dropped.Add(1)
	s.onDrop()
}

// Write takes one line.
func (s *sink) Write(line []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.unwritten) >= maxUnwritten {
		s.drop()
		return len(line), nil
	}
	s.unwritten = append(appendEscaped(s.unwritten, bytes.TrimSuffix(line, []byte("\n"))), '\n')
	select {
	case s.wake <- struct{}{}:
	default:
	}
	return len(line), nil
}

// appendEscaped writes, as JSON would, whatever could forge a line or steer a terminal.
func appendEscaped(dst, text []byte) []byte {
	for _, r := range string(text) {
		if r >= ' ' && r <= '~' || unicode.IsPrint(r) {
			dst = utf8.AppendRune(dst, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			dst = fmt.Appendf(dst, `\u%04x`, unit)
		}
	}
	return dst
}

func (s *sink) run(unlimited *zap.Logger) {
	defer close(s.done)
	tick := time.NewTicker(dropsEvery)
	defer tick.Stop()
	var batch []byte
	flush := func() {
		s.mu.Lock()
		batch, s.unwritten = s.unwritten, batch[:0]
		s.mu.Unlock()
		if len(batch) > 0 {
			_, _ = s.out.Write(batch) // there is nowhere to say that it failed
		}
	}
	for running := true; running; {
		select {
		case <-s.wake:
			flush()
			select {
			case <-time.After(flushPause):
			case <-s.stop:
			}
			continue
		case <-tick.C:
		case <-s.stop:
			running = false
		}
		flush()
		if n := s.dropped.Swap(0); n > 0 {
			unlimited.Warn("lines were dropped from the log: they were over log.rate, or its reader was slow", zap.Int64("lines", n))
			flush()
		}
	}
}

func (s *sink) close() error {
	close(s.stop)
	select {
	case <-s.done:
	case <-time.After(flushTimeout):
	}
	return nil
}

// textLog gives a library's free text a fixed message, and so one rate.
func textLog(to *zap.Logger, message string) *log.Logger {
	return log.New(textWriter{to, message}, "", 0)
}

type textWriter struct {
	log     *zap.Logger
	message string
}

func (w textWriter) Write(text []byte) (int, error) {
	w.log.Warn(w.message, zap.ByteString("why", bytes.TrimSpace(text)))
	return len(text), nil
}
