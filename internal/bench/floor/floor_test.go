package floor

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mmed-project/mmed/internal/sctpserver"
)

var scripts = []Script{
	{{Serving, true, 40}, {HSS, false, 300}, {HSS, true, 500}, {Serving, false, 90}},
	{
		{Serving, true, 30}, {Serving, true, 31}, {Target, false, 32}, {Target, true, 33}, {Gateway, false, 34},
		{Gateway, true, 35}, {Serving, false, 36}, {Serving, false, 37}, {Target, false, 38}, {Serving, true, 39},
	},
}

func join(t *testing.T) (*Peers, io.Closer) {
	pipe := sctpserver.NewPipe()
	in, to := io.Pipe()
	from, out := io.Pipe()
	served := make(chan error, 1)
	go func() { served <- Serve(t.Context(), in, out, pipe); out.Close() }()
	p, err := Join(t.Context(), Setup{Scripts: scripts, ENBs: 3, Pipe: pipe}, to, from, time.Minute)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		to.Close()
		if err := <-served; err != nil {
			t.Error(err)
		}
		p.Close()
	})
	return p, to
}

func TestPlayGoesThroughEachScript(t *testing.T) {
	p, _ := join(t)
	for script := range scripts {
		for _, rate := range []float64{0, 5000} {
			if err := p.Play(t.Context(), script, 3*Window, rate); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestPlayNoticesThatTheFloorHasGone(t *testing.T) {
	p, in := join(t)
	in.Close()
	if err := p.Play(t.Context(), 0, 1<<30, 0); err == nil {
		t.Error("it has succeeded")
	}
}

// enb notes what it is sent.
type enb struct {
	sctpserver.Association
	number int
	log    *[]string
}

func (enb) Streams() uint16 { return 4 }

func (e enb) Send(_ uint16, message []byte) error {
	*e.log = append(*e.log, fmt.Sprintf("%d bytes to eNB %d", len(message), e.number))
	return nil
}

func TestTheFloorSendsWhatFollowsAndNoMore(t *testing.T) {
	for step, want := range map[uint8][]string{
		0: nil,
		1: {"32 bytes to eNB 0"},
		5: {"36 bytes to eNB 1", "37 bytes to eNB 1", "38 bytes to eNB 0"},
		9: nil,
	} {
		var got []string
		e := ends{Setup: Setup{Scripts: scripts}, enbs: []sctpserver.Association{enb{log: &got}, enb{number: 1, log: &got}}}
		messages := [][]byte{make([]byte, scripts[1][step].Size), make([]byte, 41)}
		tag{script: 1, step: step, enb: 1}.put(messages[0])
		err := e.answer(func() (message []byte, _ error) {
			message, messages = messages[0], messages[1:]
			return message, nil
		})
		if !errors.Is(err, errForeign) || !slices.Equal(got, want) {
			t.Errorf("step %d: sent %q, want %q; ended with %v", step, got, want, err)
		}
	}
}

func TestTheFloorRefusesWhatItCannotPlay(t *testing.T) {
	for text, want := range map[string]string{
		``:                             "cannot read the scripts",
		`{}`:                           "with 0 eNBs",
		`{"ENBs": 1, "Scripts": [[]]}`: "must have 1 to 255 messages",
		`{"ENBs": 1, "Scripts": [[{"ToMME": true, "Size": 3}]]}`: "a message of 3 bytes",
	} {
		if err := Serve(t.Context(), strings.NewReader(text), new(bytes.Buffer), nil); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
