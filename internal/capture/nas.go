package capture

import (
	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/s1ap"
	"github.com/mmed-project/mmed/internal/security"
)

// NASReader summarises the NAS in a sequence of S1AP messages. It has no keys,
// so it follows Security Mode Commands to learn where the ciphering is null.
// The zero NASReader is ready for use.
type NASReader struct {
	ciphers map[eps.MMEUEID]bool // whether the connection really ciphers
	latest  bool                 // the same for the last command, which stands in where a connection had none
}

// Summaries has a line for each NAS PDU in m.
func (r *NASReader) Summaries(m s1ap.Message) (lines []string) {
	pdus, dir := CarriedNAS(m)
	for _, pdu := range pdus {
		if len(pdu) > 0 {
			lines = append(lines, r.summary(s1ap.UEIDs(m), pdu, dir))
		}
	}
	return lines
}

func (r *NASReader) summary(ids s1ap.IDs, pdu []byte, dir nas.Direction) string {
	ciphers, known := r.ciphers[ids.MME]
	if known = known && ids.HasMME; !known {
		ciphers = r.latest
	}
	p, _ := nas.ParseProtected(pdu)
	m, err := nas.Decode(p.Body, dir)
	if command, ok := m.(*nas.SecurityModeCommand); ok && !p.Header.IsCiphered() {
		if r.ciphers == nil {
			r.ciphers = map[eps.MMEUEID]bool{}
		}
		r.latest = command.Ciphering != security.EEA0
		r.ciphers[ids.MME] = r.latest
	}
	return nas.SummaryOfPDU(pdu, dir, !ciphers && (known || err == nil))
}

// CarriedNAS returns the NAS PDUs in m, and their direction. An optional one that is absent is empty.
func CarriedNAS(m s1ap.Message) (pdus [][]byte, dir nas.Direction) {
	switch m := m.(type) {
	case *s1ap.InitialUEMessage:
		return [][]byte{m.NASPDU}, nas.Uplink
	case *s1ap.UplinkNASTransport:
		return [][]byte{m.NASPDU}, nas.Uplink
	case *s1ap.DownlinkNASTransport:
		pdus = append(pdus, m.NASPDU)
	case *s1ap.NASNonDeliveryIndication:
		pdus = append(pdus, m.NASPDU)
	case *s1ap.ERABReleaseCommand:
		pdus = append(pdus, m.NASPDU)
	case *s1ap.UEContextReleaseCommand:
		pdus = append(pdus, m.NASPDU)
	case *s1ap.InitialContextSetupRequest:
		for _, item := range m.ERABToBeSetupListCtxtSUReq {
			pdus = append(pdus, item.NASPDU)
		}
	case *s1ap.ERABSetupRequest:
		for _, item := range m.ERABToBeSetupListBearerSUReq {
			pdus = append(pdus, item.NASPDU)
		}
	case *s1ap.ERABModifyRequest:
		for _, item := range m.ERABToBeModifiedListBearerModReq {
			pdus = append(pdus, item.NASPDU)
		}
	}
	return pdus, nas.Downlink
}
