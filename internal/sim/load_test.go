package sim

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mmed-project/mmed/internal/hss"
	"github.com/mmed-project/mmed/internal/lab"
	"github.com/mmed-project/mmed/internal/mme"
	"github.com/mmed-project/mmed/internal/s1ap"
	"github.com/mmed-project/mmed/internal/sim/simtest"
)

func loadAgainst(t testing.TB, mix string, changes ...func(*mme.Options)) (LoadConfig, *simtest.Network) {
	cfg := DefaultLoadConfig()
	var n *simtest.Network
	cfg.Config, n = against(t, changes...)
	cfg.ENBs, cfg.UEs = 5, 40
	var err error
	if cfg.Mix, err = ParseMix(mix); err != nil {
		t.Fatal(err)
	}
	return cfg, n
}

func mustLoad(t *testing.T, cfg LoadConfig) *LoadResult {
	t.Helper()
	result, err := Load(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestLoadCompletesEachProcedure(t *testing.T) {
	for _, p := range Procedures {
		t.Run(string(p), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				cfg, n := loadAgainst(t, string(p))
				cfg.Count = 10*cfg.UEs + 3 // enough for the NCC to wrap
				if r := mustLoad(t, cfg); r.Completed != cfg.Count || r.Failed != 0 || r.Procedures[0].Retries != 0 {
					t.Errorf("got %+v", r)
				}
				if n.Gateway.Len() != cfg.UEs {
					t.Errorf("the gateway has %d UEs", n.Gateway.Len())
				}
			})
		})
	}
}

func TestLoadKeepsItsRateAndMix(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg, _ := loadAgainst(t, "attach=1, service-request=3")
		cfg.Count, cfg.Rate = 200, 50
		var last Progress
		cfg.OnProgress = func(p Progress) { last = p }
		r := mustLoad(t, cfg)
		if r.Procedures[0].Completed != 50 || r.Procedures[1].Completed != 150 || r.Seconds < 3.9 || r.Seconds > 4.1 {
			t.Errorf("got %+v", r)
		}
		if last.Phase != "measuring" || last.Done < 140 || last.Total != 200 {
			t.Errorf("the last progress is %+v", last)
		}
	})
}

// slowHSS answers one request at a time.
type slowHSS struct {
	mme.HSS
	each time.Duration
	free atomic.Int64 // in Unix nanoseconds
}

func (h *slowHSS) Ask(req hss.Request, done func(hss.Answer)) {
	for now := time.Now().UnixNano(); ; {
		free := h.free.Load()
		if next := max(free, now) + int64(h.each); h.free.CompareAndSwap(free, next) {
			time.AfterFunc(time.Duration(next-now), func() { h.HSS.Ask(req, done) })
			return
		}
	}
}

func TestLatencyCountsTheWaitOfAUEThatIsStillBusy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg, _ := loadAgainst(t, "attach", func(o *mme.Options) { o.HSS = &slowHSS{HSS: o.HSS, each: time.Second} })
		cfg.UEs, cfg.Count, cfg.Rate = 1, 10, 100
		if p := mustLoad(t, cfg).Procedures[0]; p.Completed != 10 || p.P999 < 9000 || p.P50 >= p.P999 {
			t.Errorf("got %+v", p)
		}
	})
}

func TestAStormEndsWithEveryUEAttached(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg, _ := loadAgainst(t, "attach", func(o *mme.Options) {
			o.HSS = &slowHSS{HSS: o.HSS, each: 50 * time.Millisecond}
			o.Settings.Limits.Admissions = 16
		})
		cfg.UEs, cfg.Rate = 600, 60
		if p := mustLoad(t, cfg).Procedures[0]; p.Completed != cfg.UEs || p.Retries+p.Barred == 0 {
			t.Errorf("got %+v", p)
		}
	})
}

func TestAUERetriesFiveTimesAndThenFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg, _ := loadAgainst(t, "attach")
		cfg.UEs, cfg.Wrap = 3, simtest.Drop[*s1ap.InitialContextSetupRequest]()
		r := mustLoad(t, cfg)
		if p := r.Procedures[0]; p.Completed != 0 || p.Failed != 3 || p.Retries != 3*4 {
			t.Errorf("got %+v", r)
		}
	})
}

func TestOnlyCorrectProceduresCount(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg, _ := loadAgainst(t, "handover")
		var seen atomic.Int32
		cfg.Count = 2 * cfg.UEs
		cfg.Wrap = simtest.Edit(func(m *s1ap.HandoverRequest) {
			if seen.Add(1) <= 4 {
				m.SecurityContext.NextHopParameter[0]++
			}
		})
		r := mustLoad(t, cfg)
		var table strings.Builder
		if err := r.WriteTable(&table); err != nil {
			t.Fatal(err)
		}
		if r.Completed != cfg.Count-4 || r.Failed != 4 || !strings.Contains(table.String(), "4       handover: wrong-key in HandoverRequest") {
			t.Error(table.String())
		}
	})
}

func TestLoadSaysWhyItCannotBegin(t *testing.T) {
	for want, change := range map[string]func(*LoadConfig){
		"40 of 40 UEs could not be made ready: handover: AttachReject #8": func(c *LoadConfig) { c.FirstIMSI = "001020000000001" },
		"needs at least 2 eNBs": func(c *LoadConfig) { c.ENBs = 1 },
		"number of UEs":         func(c *LoadConfig) { c.UEs = 0 },
		"is not a procedure":    func(c *LoadConfig) { c.Mix[0].Procedure = "dance" },
		"the rate must":         func(c *LoadConfig) { c.Rate = -1 },
		"refused with cause":    func(c *LoadConfig) { c.Area.PLMN.MNC = 2 },
	} {
		synctest.Test(t, func(t *testing.T) {
			cfg, _ := loadAgainst(t, "handover")
			change(&cfg)
			if _, err := Load(t.Context(), cfg); !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		})
	}
}

func TestPercentilesGoByTheNearestRank(t *testing.T) {
	sorted := make([]time.Duration, 2000)
	for i := range sorted {
		sorted[i] = time.Duration(i+1) * time.Millisecond
	}
	if got := [...]float64{percentile(sorted, 500), percentile(sorted, 990), percentile(sorted, 999), percentile(sorted[:1], 999)}; got != [...]float64{1000, 1980, 1998, 1} {
		t.Error(got)
	}
}

func FuzzParseMix(f *testing.F) {
	for _, seed := range []string{"attach", "attach=1,handover=3", "", "=,", "attach=-1", "attach,attach"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if mix, err := ParseMix(text); err == nil && mix.validate(2, 10) == nil && plans[mix.sequence()()] == nil {
			t.Errorf("%q passes, and yields no procedure", text)
		}
	})
}

// BenchmarkLoad counts the simulator, the user-space SCTP stack and the MME together.
func BenchmarkLoad(b *testing.B) {
	for _, p := range Procedures {
		b.Run(string(p), func(b *testing.B) {
			cfg, _ := loadAgainst(b, string(p))
			cfg.UEs, cfg.Count, cfg.OnStart, cfg.OnEnd = 5000, b.N, b.ResetTimer, b.StopTimer
			if r, err := Load(b.Context(), cfg); err != nil || r.Failed > 0 {
				b.Fatal(r, err)
			}
		})
	}
}

func TestTheGatewayBeginsAnERABReleaseIfItIsPlayed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg, n := loadAgainst(t, "erab-release")
		cfg.Count, cfg.Gateway = 3*cfg.UEs, n.Gateway
		if r := mustLoad(t, cfg); r.Completed != cfg.Count || r.Failed != 0 {
			t.Errorf("got %+v", r)
		}
		cfg.Gateway = lab.NewGateway(lab.GatewayConfig{}) // which the MME does not use
		if p := mustLoad(t, cfg).Procedures[0]; p.Completed != 0 || p.Failures[lab.ErrNoMME.Error()] != cfg.Count {
			t.Errorf("got %+v", p)
		}
	})
}

func TestACrowdKeepsItsUEsBetweenRounds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg, n := loadAgainst(t, "attach")
		crowd, err := NewCrowd(t.Context(), cfg)
		if err != nil {
			t.Fatal(err)
		}
		defer crowd.Close()
		holds := func(want int, err error) {
			t.Helper()
			if synctest.Wait(); err != nil || n.Gateway.Len() != want {
				t.Fatalf("the gateway has %d UEs, want %d: %v", n.Gateway.Len(), want, err)
			}
		}
		holds(30, crowd.Rest(t.Context(), Span(0, 30)))
		first, err := crowd.Measure(t.Context(), Round{UEs: []int{29, 3, 4}, Mix: Mix{{Handover, 1}}, Count: 7})
		holds(30, err)
		second, err := crowd.Measure(t.Context(), Round{UEs: []int{3, 35}, Mix: Mix{{Handover, 1}}, Count: 4})
		holds(31, err)
		if first.Add(second); first.Completed != 11 || first.Failed != 0 {
			t.Errorf("got %+v", first)
		}
		holds(10, crowd.SwitchOff(t.Context(), Span(10, 30)))
	})
}
