package uectx

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/report"
	"github.com/mmed-project/mmed/internal/s1ap"
)

const (
	maxWaitingNAS = 16 // in each direction, during a handover
	maxRecentNAS  = 4  // kept in case the eNB cannot deliver them
)

// uplink is a NAS message from the UE.
type uplink struct {
	message    nas.Message // nil if it cannot be used
	fault      *nas.DecodeError
	pdu, plain []byte
	verified   bool
	ciphered   bool // and verified
	count      uint32
	backoff    time.Duration // the MME is too busy for it
}

// read opens a PDU. One that fails its check is decoded all the same, for the
// few messages that may come that way.
func read(security *nas.SecurityContext, pdu []byte) (in uplink) {
	in.pdu = pdu
	p, err := nas.ParseProtected(pdu)
	if err != nil {
		in.fault, _ = errors.AsType[*nas.DecodeError](err)
		return in
	}
	if in.plain, in.count, err = security.Open(nas.Uplink, pdu); err == nil {
		in.verified, in.ciphered = true, p.Header.IsCiphered()
	} else {
		in.plain = p.Body
	}
	if m, err := nas.Decode(in.plain, nas.Uplink); err == nil {
		in.message = m
	} else {
		in.fault, _ = errors.AsType[*nas.DecodeError](err)
	}
	return in
}

func (in uplink) kind() nas.MessageType {
	switch {
	case in.message != nil:
		return in.message.Type()
	case in.fault != nil:
		return in.fault.Type
	}
	return 0
}

// unprotected is what may be read before NAS is secured (TS 24.301 4.4.4.3).
var unprotected = []nas.MessageType{
	nas.TypeAttachRequest, nas.TypeIdentityResponse, nas.TypeAuthenticationResponse,
	nas.TypeAuthenticationFailure, nas.TypeSecurityModeReject, nas.TypeDetachRequest,
	nas.TypeDetachAccept, nas.TypeTrackingAreaUpdateRequest, nas.TypeServiceRequest,
	nas.TypeExtendedServiceRequest, nas.TypeControlPlaneServiceRequest,
}

// neverCiphered is what a UE sends in the clear even on a secured connection (TS 24.301 4.4.5).
var neverCiphered = []nas.MessageType{nas.TypeAttachRequest, nas.TypeTrackingAreaUpdateRequest, nas.TypeServiceRequest}

// lacksCiphering applies TS 24.301 4.4.5 from when the UE is known to have begun:
// what it sent before the MME's first protected message reached it is rightly in the clear.
func (c *conn) lacksCiphering(in uplink) bool {
	return (c.ciphering || c.established()) && !in.ciphered && !slices.Contains(neverCiphered, in.kind())
}

func (u *UE) uplinkNAS(c *conn, m *s1ap.UplinkNASTransport) {
	in := read(&u.Security, m.NASPDU)
	if in.verified || !c.secured {
		u.locate(m.TAI, m.EUTRANCGI, m.PSCellInformation)
	}
	u.dispatch(c, in)
}

func (u *UE) dispatch(c *conn, in uplink) {
	if !in.verified && (c.secured || !slices.Contains(unprotected, in.kind())) {
		u.out.Reports.Add(report.Report{Kind: report.Discarded, Why: "a NAS message was unreadable, unprotected, replayed or failed its integrity check"})
		return
	}
	if c.lacksCiphering(in) {
		u.out.Reports.Add(report.Report{Kind: report.Discarded, Why: "a NAS message was not ciphered"})
		return
	}
	c.ciphering = c.ciphering || in.ciphered
	c.heard()
	if !c.secured && u.Security.IsValid() && in.kind() != nas.TypeSecurityModeComplete {
		in.verified = false // the keys are not the UE's until it has accepted them
	}
	switch m := in.message.(type) {
	case nil:
		u.malformed(in.fault)
	case *nas.AttachRequest:
		u.attachRequest(c, in, m)
	case *nas.TrackingAreaUpdateRequest:
		u.updateRequest(c, in, m)
	case *nas.ServiceRequest, *nas.ExtendedServiceRequest, *nas.ControlPlaneServiceRequest:
		u.serviceRequest(c, in)
	case *nas.DetachRequest:
		u.detachRequest(c, in, m)
	case nas.ESMMessage:
		if c.secured {
			u.sessionMessage(c, m)
		}
	case *nas.EMMStatus:
		u.note("the UE reports EMM cause " + m.Cause.String())
	case *nas.UplinkNASTransport: // short messages need a CS core or an SMS centre
		u.sendNAS(&nas.EMMStatus{Cause: nas.EMMMessageTypeNotImplemented})
	default:
		u.answered(c, in)
	}
}

// malformed answers a request with its reject, and the rest with a status (TS 24.301 7.4, 7.5).
func (u *UE) malformed(fault *nas.DecodeError) {
	if fault == nil {
		return
	}
	why := "the request is malformed"
	switch fault.Type {
	case nas.TypeAttachRequest:
		u.reject(report.Attach, &nas.AttachReject{Cause: fault.Cause}, why)
	case nas.TypeTrackingAreaUpdateRequest:
		u.reject(report.TrackingAreaUpdate, &nas.TrackingAreaUpdateReject{Cause: fault.Cause}, why)
	case nas.TypeServiceRequest, nas.TypeExtendedServiceRequest, nas.TypeControlPlaneServiceRequest:
		u.reject(report.ServiceRequest, &nas.ServiceReject{Cause: fault.Cause}, why)
	default:
		if reject := esmReject(fault.Type, fault.ESM, nas.ESMCause(fault.Cause)); reject != nil {
			u.sendNAS(reject)
		} else if status := fault.Status(); status != nil {
			u.sendNAS(status)
		}
	}
}

// reject refuses a request that has started nothing, and releases its connection.
func (u *UE) reject(p report.Procedure, m nas.Message, why string) {
	u.out.Reports.Instant(p, report.Failure, why)
	u.endServing(ending{reason: Rejected, last: m})
}

func (u *UE) protect(c *conn, m nas.Message) []byte {
	header := nas.Plain
	switch {
	case m.Type() == nas.TypeSecurityModeCommand:
		header = nas.IntegrityProtectedNewContext
	case c.secured:
		header = nas.Ciphered
	}
	if accept, ok := m.(*nas.TrackingAreaUpdateAccept); ok { // it may have waited, or be a repetition
		accept.BearerStatus = u.bearerStatus(c)
	}
	u.out.plain = nas.Append(u.out.plain[:0], m)
	u.gaps, u.unheard = 0, 0
	return u.Security.Protect(nil, nas.Downlink, header, u.out.plain)
}

// sendNAS sends a message to the UE at the eNB that serves it, once that is settled (H8).
func (u *UE) sendNAS(m nas.Message) {
	switch c := u.serving; {
	case c == nil:
	case !u.held():
		u.transmit(c, m)
	case len(c.outbox) < maxWaitingNAS:
		c.outbox = append(c.outbox, m)
	}
}

// sentNAS is a message that an eNB may yet report as undelivered.
type sentNAS struct {
	pdu     []byte
	message nas.Message
}

func (u *UE) transmit(c *conn, m nas.Message) {
	pdu := u.protect(c, m)
	if c.established() { // only then can a handover intervene
		c.recent = append(c.recent[max(0, len(c.recent)+1-maxRecentNAS):], sentNAS{pdu, m})
	}
	u.send(c, &s1ap.DownlinkNASTransport{MMEUEID: c.ID, ENBUEID: c.ENBUEID, NASPDU: pdu})
}

// recall takes back the message that was sent as pdu. It is to be protected
// anew, because the UE refuses a COUNT below one that it has seen.
func (c *conn) recall(pdu []byte) nas.Message {
	for i, sent := range c.recent {
		if bytes.Equal(sent.pdu, pdu) {
			c.recent = slices.Delete(c.recent, i, i+1)
			return sent.message
		}
	}
	return nil
}

// undelivered repeats a message that a handover kept from the UE (TS 23.401
// 5.5.1.2.1). Any other is left to its procedure's timer.
func (u *UE) undelivered(c *conn, m *s1ap.NASNonDeliveryIndication) {
	if plain := c.recall(m.NASPDU); plain != nil && announcesHandover(m.Cause) && c.bounced < sendings {
		if !u.held() { // one more round, however many messages are in it
			c.bounced++
		}
		u.expectHandover(c)
		u.sendNAS(plain)
		return
	}
	u.note("the eNB could not deliver a NAS message: " + m.Cause.String())
}

// resumeNAS lets through what waited for a handover to end.
func (u *UE) resumeNAS() {
	c := u.serving
	if c == nil || u.held() {
		return
	}
	outbox, inbox := c.outbox, c.inbox
	c.outbox, c.inbox = nil, nil
	for _, m := range outbox {
		u.transmit(c, m)
	}
	for _, m := range inbox { // sessionRequest puts back what must wait longer
		u.sessionMessage(c, m)
	}
}
