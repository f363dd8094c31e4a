package uectx

import (
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"testing"
	"time"
	"unsafe"
)

type bareDirectory struct{ Directory }

func (bareDirectory) Settings() *Settings { return nil }

func restingUE() *UE {
	s := savedSample()
	s.Connected, s.Relocating, s.Leftovers, s.PDNs[0].Orphans = false, nil, nil, 0
	s.Capabilities.Radio = []byte("the capabilities of a radio")
	return Restore(bareDirectory{}, &s, time.Time{})
}

// values visits each field of what a UE is made of, unexported ones too.
func values(path string, v reflect.Value, visit func(string, reflect.Value)) {
	v = reflect.NewAt(v.Type(), unsafe.Pointer(v.UnsafeAddr())).Elem()
	switch v.Interface().(type) {
	case time.Time, netip.Addr:
	case []*PDN, []*Bearer:
		values(path, v.Index(0).Elem(), visit)
		return
	default:
		if v.Kind() == reflect.Struct {
			for field, value := range v.Fields() {
				values(path+"."+field.Name, value, visit)
			}
			return
		}
	}
	visit(path, v)
}

// change gives v another value, unless it is one that the sample has filled in.
func change(v reflect.Value) {
	switch {
	case v.Kind() == reflect.Bool:
		v.SetBool(!v.Bool())
	case v.CanInt():
		v.SetInt(v.Int() + 1)
	case v.CanUint():
		v.SetUint(v.Uint() + 1)
	case !v.IsZero():
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
	case v.Type() == reflect.TypeFor[time.Time]():
		v.Set(reflect.ValueOf(time.Unix(1, 0)))
	case v.Type() == reflect.TypeFor[netip.Addr]():
		v.Set(reflect.ValueOf(netip.IPv6Loopback()))
	default:
		panic(fmt.Sprint("teach the test to change a ", v.Type()))
	}
}

// Whatever is in any field either keeps the UE awake, or is there when it wakes.
func TestSleepLosesNothing(t *testing.T) {
	ofOneStep := []string{".cfg", ".now", ".out"}
	changed := func(field string) *UE {
		u := restingUE()
		values("", reflect.ValueOf(u).Elem(), func(path string, v reflect.Value) {
			if path == field {
				change(v)
			}
		})
		if u.AtRest() {
			new(Encoder).Encode(u) // as after each step: it moves the reservation
		}
		return u
	}
	slept := 0
	values("", reflect.ValueOf(restingUE()).Elem(), func(field string, _ reflect.Value) {
		if slices.Contains(ofOneStep, field) || !changed(field).AtRest() {
			return
		}
		slept++
		dormant := new(Encoder).Sleep(changed(field))
		if got, want := new(Decoder).Wake(bareDirectory{}, &dormant), changed(field); !reflect.DeepEqual(got, want) {
			t.Errorf("UE%s: in dormant.go, pack it or let it keep the UE awake\ngot  %+v\nwant %+v", field, got, want)
		}
	})
	if slept == 0 {
		t.Error("the UE never slept")
	}
}

func TestPhonesOfOneModelShareTheirRadioCapability(t *testing.T) {
	if a, b := new(Encoder).Sleep(restingUE()), new(Encoder).Sleep(restingUE()); a.radio != b.radio || a.radio.Value() == "" {
		t.Errorf("they have %v and %v", a.radio, b.radio)
	}
}

func BenchmarkSleepAndWake(b *testing.B) {
	u, encoder, decoder := restingUE(), new(Encoder), new(Decoder)
	for b.ReportAllocs(); b.Loop(); {
		dormant := encoder.Sleep(u)
		u = decoder.Wake(bareDirectory{}, &dormant)
	}
}

func BenchmarkEncodeRecord(b *testing.B) {
	u, encoder := restingUE(), new(Encoder)
	for b.ReportAllocs(); b.Loop(); {
		encoder.Encode(u)
	}
}
