package uectx

import (
	"bytes"
	"encoding/hex"
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/mmed-project/mmed/internal/handover"
)

// record-2.hex is the UE of record-1.hex, written again. This one has what version 2 added.
func TestRecordSampleOfADeparture(t *testing.T) {
	want := savedSample()
	want.t3412, want.inDoubt = 54*time.Minute, true
	want.sentTo = handover.Destination{Peer: want.SGW, SGSN: true, SGWChange: true}
	want.sentTo.Peer.TEID = 8

	text, err := os.ReadFile("testdata/record-2-departure.hex")
	if err != nil {
		t.Fatalf("%v; it would hold\n%x", err, codeSaved(want))
	}
	record, _ := hex.DecodeString(strings.Join(strings.Fields(string(text)), ""))
	if got, err := new(Decoder).Decode(record); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%v\ngot  %+v\nwant %+v", err, got, want)
	}
	if got := codeSaved(want); RecordVersion == 2 && !bytes.Equal(got, record) {
		t.Errorf("the format has changed, and its version has not:\n%x", got)
	}
	for n := range record {
		if _, err := new(Decoder).Decode(record[:n]); !errors.Is(err, ErrDamagedRecord) {
			t.Errorf("cut to %d octets: %v", n, err)
		}
	}
}
