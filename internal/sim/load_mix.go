package sim

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Procedure is what a UE does under load.
type Procedure string

// The procedures.
const (
	Attach         Procedure = "attach"          // by IMSI, and then a release
	ServiceRequest Procedure = "service-request" // and then a release
	Handover       Procedure = "handover"
	HandoverCancel Procedure = "handover-cancel" // of a prepared handover
	ERABRelease    Procedure = "erab-release"    // of a bearer that has just been set up
)

// Procedures is all of them.
var Procedures = []Procedure{Attach, ServiceRequest, Handover, HandoverCancel, ERABRelease}

// Share is a procedure's weight in a mix.
type Share struct {
	Procedure Procedure
	Weight    int
}

// Mix is procedures with their weights.
type Mix []Share

const maxWeight = 1_000_000

// ParseMix reads "handover", or "attach=1,service-request=8".
func ParseMix(text string) (mix Mix, err error) {
	for part := range strings.SplitSeq(text, ",") {
		name, weight, weighted := strings.Cut(strings.TrimSpace(part), "=")
		share := Share{Procedure(name), 1}
		if weighted {
			if share.Weight, err = strconv.Atoi(weight); err != nil {
				return nil, fmt.Errorf("the weight %q is not a whole number", weight)
			}
		}
		mix = append(mix, share)
	}
	return mix, nil
}

func (m Mix) validate(enbs, ues int) error {
	if len(m) == 0 {
		return errors.New("the mix has no procedure")
	}
	for i, share := range m {
		switch p := share.Procedure; {
		case plans[p] == nil:
			return fmt.Errorf("%q is not a procedure: choose from %s", p, Procedures)
		case share.Weight < 1 || share.Weight > maxWeight:
			return fmt.Errorf("the weight of %s must be from 1 to %d", p, maxWeight)
		case slices.ContainsFunc(m[:i], func(s Share) bool { return s.Procedure == p }):
			return fmt.Errorf("the mix has %s twice", p)
		case (p == Handover || p == HandoverCancel) && enbs < 2:
			return fmt.Errorf("%s needs at least 2 eNBs", p)
		}
	}
	if ues < len(m) {
		return fmt.Errorf("a mix of %d procedures needs at least as many UEs", len(m))
	}
	return nil
}

// sequence yields the procedures evenly spread, each as often as its weight says.
func (m Mix) sequence() func() Procedure {
	credit := make([]int, len(m))
	return func() Procedure {
		best, total := 0, 0
		for i, share := range m {
			credit[i] += share.Weight
			if total += share.Weight; credit[i] > credit[best] {
				best = i
			}
		}
		credit[best] -= total
		return m[best].Procedure
	}
}
