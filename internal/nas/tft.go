package nas

import "slices"

// TFTOperation is what a traffic flow template does to a bearer's filters.
type TFTOperation uint8

// The operations (TS 24.008 10.5.6.12).
const (
	TFTCreate TFTOperation = 1 + iota
	TFTDelete
	TFTAddFilters
	TFTReplaceFilters
	TFTDeleteFilters
	TFTNoOperation
)

// MaxFilters is how many packet filters a template can list.
const MaxFilters = 15

// PacketFilter is one filter of a traffic flow template.
type PacketFilter struct {
	ID         uint8
	Direction  uint8 // 1 down, 2 up, 3 both
	Precedence uint8
	Components string // as encoded
}

// ParseTFT reads a template, or a traffic flow aggregate, without its parameter list.
// Filters to be deleted have only their ids. If b is cut short, it returns those that are whole.
func ParseTFT(b []byte) (op TFTOperation, filters []PacketFilter, whole bool) {
	if len(b) == 0 {
		return 0, nil, false
	}
	op, count, b := TFTOperation(b[0]>>5), b[0]&0xf, b[1:]
	for range count {
		switch {
		case op == TFTDeleteFilters && len(b) > 0:
			filters, b = append(filters, PacketFilter{ID: b[0] & 0xf}), b[1:]
		case len(b) < 3 || len(b) < 3+int(b[2]):
			return op, filters, false
		default:
			end := 3 + int(b[2])
			filters, b = append(filters, PacketFilter{b[0] & 0xf, b[0] >> 4 & 3, b[1], string(b[3:end])}), b[end:]
		}
	}
	return op, filters, true
}

// Encode returns the template that does op with filters, of which there are MaxFilters at most.
func (op TFTOperation) Encode(filters []PacketFilter) []byte {
	b := []byte{byte(op)<<5 | byte(len(filters))}
	for _, f := range filters {
		if op == TFTDeleteFilters {
			b = append(b, f.ID)
			continue
		}
		b = append(append(b, f.Direction<<4|f.ID, f.Precedence, byte(len(f.Components))), f.Components...)
	}
	return b
}

// Apply returns what a bearer with old has after op with filters. It changes neither.
func (op TFTOperation) Apply(old, filters []PacketFilter) []PacketFilter {
	switch op {
	case TFTCreate:
		return filters
	case TFTDelete:
		return nil
	case TFTAddFilters, TFTReplaceFilters, TFTDeleteFilters:
		old = slices.Clone(old)
		for _, f := range filters {
			if old = slices.DeleteFunc(old, func(o PacketFilter) bool { return o.ID == f.ID }); op != TFTDeleteFilters {
				old = append(old, f)
			}
		}
	}
	return old
}

// MergeTFT returns the template that a bearer has after change, in the form that
// would create it, or nil if it has no filter left. A filter that is cut short is left out.
func MergeTFT(template, change []byte) []byte {
	if len(change) == 0 {
		return template
	}
	_, old, _ := ParseTFT(template)
	op, filters, _ := ParseTFT(change)
	if filters = op.Apply(old, filters); len(filters) == 0 {
		return nil
	}
	return TFTCreate.Encode(filters[:min(len(filters), MaxFilters)])
}
