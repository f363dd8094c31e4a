package nas

import (
	"slices"
	"testing"
)

func FuzzTFT(f *testing.F) {
	f.Add([]byte{0x21, 0x31, 1, 2, 0x30, 0x11}, []byte{0x62, 0x32, 2, 2, 0x30, 6, 0x33, 3, 0xff})
	f.Add([]byte{0x21, 0x31, 1, 2, 0x30, 0x11}, []byte{0xa2, 1, 2})
	f.Fuzz(func(t *testing.T, template, change []byte) {
		op, filters, _ := ParseTFT(change)
		if gotOp, got, whole := ParseTFT(op.Encode(filters)); gotOp != op || !slices.Equal(got, filters) || !whole {
			t.Errorf("%d %v came back as %d %v", op, filters, gotOp, got)
		}
		if merged := MergeTFT(MergeTFT(nil, template), change); merged != nil {
			if op, _, whole := ParseTFT(merged); op != TFTCreate || !whole {
				t.Errorf("% x does not create a template", merged)
			}
		}
	})
}
