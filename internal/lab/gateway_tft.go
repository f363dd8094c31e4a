package lab

import (
	"slices"

	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/nas"
)

// PacketFilter is one filter of a traffic flow template (TS 24.008 10.5.6.12).
type PacketFilter = nas.PacketFilter

const (
	tftCreate         = nas.TFTCreate
	tftAddFilters     = nas.TFTAddFilters
	tftReplaceFilters = nas.TFTReplaceFilters
	tftDeleteFilters  = nas.TFTDeleteFilters
	tftNoOperation    = nas.TFTNoOperation
)

const tftBothWays = 3

// flowTemplate is a TFT, or a UE's traffic flow aggregate, which has the same form.
type flowTemplate struct {
	operation nas.TFTOperation
	filters   []PacketFilter // only their ids, if they are to be deleted
}

// parseTFT refuses what a PGW would.
func parseTFT(b []byte) (t flowTemplate, refusal gtpv2.Cause) {
	op, filters, whole := nas.ParseTFT(b)
	listless := op == nas.TFTDelete || op == tftNoOperation
	switch {
	case op < tftCreate || op > tftNoOperation || listless != (len(filters) == 0):
		refusal = gtpv2.SyntacticErrorInTAD
	case op != tftDeleteFilters && slices.ContainsFunc(filters, func(f PacketFilter) bool { return f.Components == "" }):
		refusal = gtpv2.SyntacticErrorInPacketFilter
	case !whole:
		refusal = gtpv2.SyntacticErrorInTAD
	}
	return flowTemplate{op, filters}, refusal
}

func (t flowTemplate) encode() []byte { return t.operation.Encode(t.filters) }

// apply returns the filters that a bearer has after t.
func (t flowTemplate) apply(old []PacketFilter) []PacketFilter {
	return t.operation.Apply(old, t.filters)
}

func hasFilter(filters []PacketFilter, id uint8) bool {
	return slices.ContainsFunc(filters, func(f PacketFilter) bool { return f.ID == id })
}

// grant makes a TFT of the new filters in t. The network decides their ids,
// unique in the bearer, and their precedences, unique in the session (TS 23.060
// 15.3.2); it keeps the UE's where it can. own is what the bearer has already.
func (t flowTemplate) grant(own, session []PacketFilter) (_ flowTemplate, refusal gtpv2.Cause) {
	if t.operation == tftReplaceFilters {
		own = flowTemplate{tftDeleteFilters, t.filters}.apply(own)
	}
	if len(own)+len(t.filters) > nas.MaxFilters || len(t.encode()) > nas.MaxTFT {
		return t, gtpv2.NoResourcesAvailable
	}
	var precedences [256]bool // more than a session's bearers can hold
	for _, f := range session {
		precedences[f.Precedence] = true
	}
	granted := flowTemplate{operation: t.operation}
	for _, f := range t.filters {
		for hasFilter(own, f.ID) || hasFilter(granted.filters, f.ID) {
			f.ID = (f.ID + 1) & 0xf
		}
		for precedences[f.Precedence] {
			f.Precedence++
		}
		precedences[f.Precedence] = true
		if f.Direction == 0 { // from before Release 7
			f.Direction = tftBothWays
		}
		granted.filters = append(granted.filters, f)
	}
	return granted, 0
}
