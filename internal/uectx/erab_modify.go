package uectx

import (
	"slices"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/nas"
	"github.com/mmed-project/mmed/internal/report"
	"github.com/mmed-project/mmed/internal/s1ap"
)

// updateBearers changes QoS, filters or the APN-AMBR (TS 23.401 5.4.2.1, 5.4.3).
func (u *UE) updateBearers(m *gtpv2.UpdateBearerRequest, reply replyFunc) {
	results := make([]gtpv2.BearerContext, len(m.Bearers))
	all := newGather(func() {
		reply(&gtpv2.UpdateBearerResponse{Cause: overall(results), Bearers: results, Location: u.Location, PSCell: u.psCell()})
	})
	for i, asked := range m.Bearers {
		outcome, b := &results[i], u.Bearer(asked.ID)
		*outcome = gtpv2.BearerContext{ID: asked.ID, Cause: gtpv2.ContextNotFound}
		if b == nil {
			continue
		}
		p := u.pdn(b.Default)
		p.orderReporting(m.ChangeReporting)
		request := &nas.ModifyEPSBearerContextRequest{
			ESMHeader: nas.ESMHeader{Bearer: b.ID, PTI: u.livePTI(m.PTI)},
			TFT:       asked.TFT,
			Options:   toUE(asked.Options, m.Options),
		}
		j := &job{kind: report.ERABModify, pdn: p.Default, erabs: eps.Bearers(b.ID), nas: request}
		if asked.QoS.QCI != 0 {
			request.QoS, j.qos = &asked.QoS, &asked.QoS
		}
		if m.AMBR != (eps.BitRates{}) {
			j.ambr = &m.AMBR
		}
		if len(asked.TFT) > nas.MaxTFT || j.qos != nil && j.qos.IsGBR() != b.QoS.IsGBR() { // TS 23.401 5.4.2.1
			outcome.Cause = gtpv2.MandatoryIEIncorrect
			continue
		}
		all.add(u, j, func(r result) {
			outcome.Cause, outcome.RANNASCause, outcome.Options = r.cause, r.detail, r.options
			if r.cause.Accepted() {
				b.TFT = nas.MergeTFT(b.TFT, request.TFT)
			}
			if r.cause.Accepted() && j.qos != nil {
				b.QoS = *j.qos
			}
			if r.cause.Accepted() && j.ambr != nil {
				p.AMBR = *j.ambr
			}
			if !r.cause.Accepted() && j.qosGiven > 0 && u.Bearer(b.ID) == b {
				u.restoreQoS(b)
			}
		})
	}
	all.done()
}

// restoreQoS follows a modification that the gateway is told has failed, but that the eNB may have made.
func (u *UE) restoreQoS(b *Bearer) {
	request := &nas.ModifyEPSBearerContextRequest{ESMHeader: nas.ESMHeader{Bearer: b.ID}, QoS: new(b.QoS)}
	j := &job{kind: report.ERABModify, pdn: b.Default, erabs: eps.Bearers(b.ID), nas: request, qos: request.QoS, restores: true}
	u.jobs = slices.Insert(u.jobs, 0, j) // before any later modification
}

// sendModify involves the eNB only if the bearer's QoS changes (TS 36.413 8.2.2).
func (u *UE) sendModify(c *conn, j *job) {
	request := j.nas.(*nas.ModifyEPSBearerContextRequest)
	if j.ambr != nil && *j.ambr != u.pdn(j.pdn).AMBR {
		request.AMBR = j.ambr
	}
	request.Legacy = u.legacyChange(j)
	if j.qos == nil {
		return
	}
	j.awaitENB, j.ueDone, j.qosGiven = j.erabs, false, j.qosGiven+1
	if e := c.erab(j.bearer()); e != nil {
		e.modifying++
	}
	u.send(c, &s1ap.ERABModifyRequest{
		MMEUEID: c.ID,
		ENBUEID: c.ENBUEID,
		ERABToBeModifiedListBearerModReq: s1ap.ERABToBeModifiedListBearerModReq{
			{ERABID: j.bearer(), ERABLevelQoSParameters: s1ap.NewQoS(*j.qos), NASPDU: u.protect(c, request)},
		},
	})
}

// radioQoS is b's QoS at the serving eNB, which is ahead of the core's until the UE has accepted a change.
func (u *UE) radioQoS(b *Bearer) eps.QoS {
	if j := find(u.jobs, func(j *job) bool { return j.qos != nil && j.sent && j.awaitENB == 0 && j.erabs.Has(b.ID) }); j != nil {
		return *j.qos
	}
	return b.QoS
}

// modifyAnswered finds the job that an answer is for. An eNB answers in order, and
// any request but the last was that of a job which has been aborted.
func (u *UE) modifyAnswered(c *conn, id eps.BearerID) *job {
	if e := c.erab(id); e != nil && e.modifying > 0 {
		if e.modifying--; e.modifying > 0 {
			return nil
		}
	}
	return u.enbAnswered(report.ERABModify, id)
}

func (u *UE) erabsModified(c *conn, m *s1ap.ERABModifyResponse) {
	u.locateBy(m.UserLocationInformation, nil, nil)
	for _, item := range m.ERABModifyListBearerModRes {
		if j := u.modifyAnswered(c, item.ERABID); j != nil {
			u.checkJob(j)
		}
	}
	for _, item := range m.ERABFailedToModifyList {
		j := u.modifyAnswered(c, item.ERABID)
		if j == nil {
			continue
		}
		u.enbRefused(c, j, item.Cause)
		if item.Cause == s1ap.CauseUnknownERABID {
			c.drop(j.erabs)
			u.loseERABs(j.erabs, m.ERABFailedToModifyList, "the eNB does not have it")
		}
	}
}

// erabModificationIndication moves downlink tunnels, for dual connectivity (TS 36.413 8.2.4, TS 23.401 5.4.7).
func (u *UE) erabModificationIndication(c *conn, m *s1ap.ERABModificationIndication) {
	if !c.established() || u.switching != nil || c.confirm != nil {
		u.send(c, s1ap.Refuse(m, s1ap.CauseMessageNotCompatibleWithReceiverState))
		return
	}
	var listed eps.BearerSet
	for _, item := range m.ERABToBeModifiedListBearerModInd {
		listed.Add(item.ERABID)
	}
	for _, item := range m.ERABNotToBeModifiedListBearerModInd {
		listed.Add(item.ERABID)
	}
	count, group := len(m.ERABToBeModifiedListBearerModInd)+len(m.ERABNotToBeModifiedListBearerModInd), m.CSGMembershipInfo
	if listed.Len() != count || c.held()&u.allBearers()&^listed != 0 || group != nil && group.CellAccessMode == nil { // 8.2.4.4
		u.out.Reports.Instant(report.ERABModificationIndication, report.Failure, "it does not list each E-RAB once")
		u.end(c, ending{reason: ProtocolError})
		return
	}
	u.locateBy(m.UserLocationInformation, nil, nil)

	c.confirm = &s1ap.ERABModificationConfirm{MMEUEID: c.ID, ENBUEID: c.ENBUEID}
	c.indication = u.begin(report.ERABModificationIndication)
	if group != nil {
		cell := newCSGCell(&group.CSGId, group.CellAccessMode, u.Location.TAI.PLMN)
		c.confirm.CSGMembershipStatus = u.membershipStatus(&cell)
	}
	for _, item := range m.ERABToBeModifiedListBearerModInd {
		b := u.Bearer(item.ERABID)
		if b == nil || !c.held().Has(b.ID) || !c.hold(b.ID, item.TransportLayerAddress, item.DLGTPTEID) {
			failed := s1ap.ERABItem{ERABID: item.ERABID, Cause: s1ap.CauseUnknownERABID}
			c.confirm.ERABFailedToModifyListBearerModConf = append(c.confirm.ERABFailedToModifyListBearerModConf, failed)
			continue
		}
		u.pdn(b.Default).work.stale = true
		c.confirm.ERABModifyListBearerModConf = append(c.confirm.ERABModifyListBearerModConf, s1ap.ERABModifyItemBearerModConf{ERABID: b.ID})
	}
}

// confirmModification answers the indication once the gateway has the new tunnels.
func (u *UE) confirmModification() {
	if c := u.serving; c != nil && c.confirm != nil && u.downlinkSettled() {
		u.confirm(c)
	}
}

func (u *UE) confirm(c *conn) {
	u.send(c, c.confirm)
	c.confirm = nil
	u.finish(&c.indication, report.Success, "")
}
