//go:build unix

package daemon

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/sctpserver"
	"github.com/mmed-project/mmed/internal/store"
	"github.com/mmed-project/mmed/internal/uectx"
)

func startOnState(t testing.TB, dir string) *Daemon {
	c, err := parser("state: {dir: '" + dir + "'}")()
	if err != nil {
		t.Fatal(err)
	}
	d, err := Start(c, Options{Pipe: sctpserver.NewPipe(), NoHTTP: true})
	if err != nil {
		t.Fatal(err)
	}
	return d
}

type settingsOnly struct{ uectx.Directory }

func (settingsOnly) Settings() *uectx.Settings { return nil }

// storeUEs fills a folder with idle UEs that are like one of the sample's.
func storeUEs(t testing.TB, n int) string {
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	sample, err := store.Read("../store/testdata/version-1")
	check(err)
	defer sample.Close()
	var s uectx.Saved
	check(sample.Load(func(e store.Entry) (err error) {
		if e.Key < store.FirstReserved {
			s, err = new(uectx.Decoder).Decode(e.Record)
		}
		return err
	}))
	dir := t.TempDir()
	disk, err := store.Open(dir, store.Options{Slack: 1 << 40})
	check(err)
	check(disk.Load(nil))
	var encoder uectx.Encoder
	s.Connected, s.IdleSince = false, time.Now()
	for i := range uint32(n) {
		s.IMSI, s.TEID, s.GUTI.MTMSI = eps.IMSI(fmt.Sprintf("00101%010d", i)), eps.TEID(i+1), eps.MTMSI(3<<30|i)
		s.SGW.TEID, s.PDNs[0].Address.IPv4 = s.TEID, netip.AddrFrom4([4]byte{10, 64 + byte(i>>16), byte(i >> 8), byte(i)})
		record, _ := encoder.Encode(uectx.Restore(settingsOnly{}, &s, s.IdleSince))
		disk.Put(store.Key(s.TEID), record, func() {})
	}
	check(disk.Close())
	return dir
}

func TestTheBuiltInGatewayIsRebuilt(t *testing.T) {
	d := startOnState(t, storeUEs(t, 10))
	defer func() { _ = d.Stop() }()
	if ue, _ := d.Gateway().UE("001010000000007"); d.MME().Held().IMSIs != 10 || len(ue.Sessions) != 1 || ue.Sessions[0].Address.IPv4.String() != "10.64.0.7" {
		t.Errorf("the MME holds %+v, and the gateway %+v", d.MME().Held(), ue)
	}
}

func TestADamagedStoreIsRefused(t *testing.T) {
	dir := storeUEs(t, 10)
	if err := os.Truncate(dir+"/"+store.FileName, 500); err != nil {
		t.Fatal(err)
	}
	_, err := tryStart(t, "state: {dir: '"+dir+"'}", Options{})
	if files, _ := os.ReadDir(dir); !errors.Is(err, store.ErrDamaged) || len(files) != 1 {
		t.Errorf("got %v, and the files %v", err, files)
	}
}

func processCPU() time.Duration {
	var u syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &u) // it cannot fail
	return time.Duration(u.Utime.Nano() + u.Stime.Nano())
}

// From the start until S1 is served, with the built-in gateway to rebuild too.
func BenchmarkRestoreAMillion(b *testing.B) {
	const ues = 1_000_000
	dir := storeUEs(b, ues)
	for b.Loop() {
		before := processCPU()
		d := startOnState(b, dir)
		b.StopTimer()
		b.ReportMetric((processCPU() - before).Seconds(), "cpu-s/op")
		var memory runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&memory)
		b.ReportMetric(float64(memory.HeapAlloc)/ues, "heap-B/UE")
		b.ReportMetric(float64(d.store.Status().Size)/ues, "disk-B/UE")
		if held := d.MME().Held().IMSIs; held != ues || d.Stop() != nil {
			b.Fatalf("%d UEs were restored", held)
		}
		b.StartTimer()
	}
}

// From the start until S1 is served, with the sessions at an SGW.
func BenchmarkRestoreAMillionWithSGW(b *testing.B) {
	dir := storeUEs(b, 1_000_000)
	c, err := parser("state: {dir: '" + dir + "'}\ns11: {address: 127.0.0.77, sgw: [127.0.0.78]}")()
	if err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		d, err := Start(c, Options{Pipe: sctpserver.NewPipe(), NoHTTP: true})
		b.StopTimer()
		if err != nil || d.MME().Held().IMSIs != 1_000_000 || d.Stop() != nil {
			b.Fatal("not all were restored:", err)
		}
		b.StartTimer()
	}
}
