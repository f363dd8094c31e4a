package main

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/mmed-project/mmed/internal/eps"
	"github.com/mmed-project/mmed/internal/gtpv2"
	"github.com/mmed-project/mmed/internal/lab"
	"github.com/mmed-project/mmed/internal/s1ap"
	"github.com/mmed-project/mmed/internal/sctpserver"
	"github.com/mmed-project/mmed/internal/sim"
)

// simFlags are the flags that "bench" and the commands under "sim" share.
type simFlags struct {
	mme, local, stack string
	plmn, imsi, apn   string
	tac, otherTAC     uint16
	enbID             uint32
	cancelIE          uint16
	timeout, settle   time.Duration

	k, opc, subscribers      string
	hss, gateway             string
	neighbour, s11, otherMME string
	hssHost, hssRealm        string
	hssRate                  int
}

const (
	simDiameterPort = 3868
	// simHSSWait outlasts the 30 s after which Diameter nodes usually dial again (RFC 6733 2.1).
	simHSSWait = 40 * time.Second
)

// simPipe replaces the host's network in tests.
var simPipe *sctpserver.Pipe

func (f *simFlags) addToCore(cmd *cobra.Command) {
	fs := cmd.Flags()
	fs.SortFlags = false
	fs.StringVar(&f.k, "k", "", "every UE's K, as 32 `hex` digits (default that of TS 35.208 test set 1)")
	fs.StringVar(&f.opc, "opc", "", "every UE's OPc, as 32 `hex` digits (default likewise)")
	fs.StringVar(&f.subscribers, "subscribers", "", "take the UEs and their keys from a `file` in srsEPC's format")
	fs.StringVar(&f.hss, "hss", "", "serve an HSS over TCP at this `address` (port 3868 by default)")
	fs.StringVar(&f.hssHost, "hss-host", "hss.localdomain", "the HSS's Origin-Host `name`")
	fs.StringVar(&f.hssRealm, "hss-realm", "localdomain", "the HSS's Origin-Realm `name`")
	fs.IntVar(&f.hssRate, "hss-rate", 0, "the most answers that the HSS gives a second (default no limit)")
	fs.StringVar(&f.gateway, "gateway", "", "serve a gateway at this `address` (port 2123 by default)")
}

func (f *simFlags) addToRadio(cmd *cobra.Command) {
	fs, d := cmd.Flags(), sim.DefaultConfig()
	fs.StringVar(&f.mme, "mme", d.MME.String(), "the MME's `address`")
	fs.StringVar(&f.local, "local", "", "the eNBs' own `address` (default by the route to the MME)")
	fs.StringVar(&f.stack, "stack", string(sctpserver.Auto), "the SCTP `stack`: auto, kernel or userspace")
	fs.StringVar(&f.plmn, "plmn", d.Area.PLMN.String(), "the network, as `MCC-MNC`")
	fs.Uint16Var(&f.tac, "tac", uint16(d.Area.TAC), "the eNBs' tracking area `code`")
	fs.Uint32Var(&f.enbID, "enb-id", d.FirstENB, "the first eNB's macro `id`")
	fs.Lookup("enb-id").DefValue = fmt.Sprintf("%#x", d.FirstENB)
	fs.StringVar(&f.imsi, "imsi", string(d.FirstIMSI), "the first UE's `IMSI`")
	fs.StringVar(&f.apn, "apn", "", "the `APN` to ask for (default the subscription's)")
	fs.DurationVar(&f.timeout, "timeout", d.Timeout, "how long to wait for each answer")
	f.cancelIE, f.settle = uint16(s1ap.IDCancelContainer), d.Settle
	f.addToCore(cmd)
}

func (f *simFlags) addToScenarios(cmd *cobra.Command) {
	f.addToRadio(cmd)
	fs := cmd.Flags()
	fs.Uint16Var(&f.otherTAC, "other-tac", 0, "the second eNB's tracking area `code` (default that of --tac)")
	fs.StringVar(&f.otherMME, "other-mme", "", "the `address` of a second MME, for the second eNB")
	fs.StringVar(&f.neighbour, "neighbour", "", "serve an MME, an SGSN and an MSC at this `address` (port 2123 by default)")
	fs.StringVar(&f.s11, "s11", "127.0.0.2", "the MME's own S11 `address`, for --neighbour")
	fs.Uint16Var(&f.cancelIE, "cancel-container-ie", f.cancelIE, "the cancel container's IE `id`")
	fs.DurationVar(&f.settle, "settle", f.settle, "the silence after which no more is expected of the MME")
}

// with runs play once the flags have been read and the core peers, if any, are in place.
func (f *simFlags) with(cmd *cobra.Command, play func(sim.Config) error) error {
	defer stopOnSignal(cmd)()
	cfg, err := f.config(cmd)
	if err != nil {
		return usageError{err}
	}
	if err := f.readSubscribers(cmd, &cfg); err != nil {
		return err
	}
	core, err := f.serve(cmd, cfg)
	if err != nil {
		return err
	}
	defer core.Close()
	if cfg.Gateway, cfg.Neighbour = core.Gateway, core.Neighbour; f.hss != "" {
		if err := sim.Probe(cmd.Context(), cfg); err != nil {
			return err
		}
		fmt.Fprintln(cmd.ErrOrStderr(), "waiting for the MME to connect to the HSS")
		if err := core.AwaitMME(cmd.Context(), simHSSWait); err != nil {
			return err
		}
	}
	return play(cfg)
}

var simAPN = regexp.MustCompile(`^([A-Za-z0-9-]{1,63}(\.[A-Za-z0-9-]{1,63})*)?$`)

func (f *simFlags) config(cmd *cobra.Command) (sim.Config, error) {
	cfg := sim.DefaultConfig()
	var problems []error
	note := func(flag string, err error) {
		if err != nil {
			problems = append(problems, fmt.Errorf("--%s: %w", flag, err))
		}
	}
	require := func(flag string, ok bool, format string, args ...any) {
		if !ok {
			note(flag, fmt.Errorf(format, args...))
		}
	}
	var err error
	cfg.MME, err = parseSimAddress(f.mme, cfg.MME.Port())
	note("mme", err)
	if f.otherMME != "" {
		cfg.OtherMME, err = parseSimAddress(f.otherMME, sim.DefaultConfig().MME.Port())
		note("other-mme", err)
		require("other-mme", cmd.Flags().Changed("other-tac"), "give --other-tac too: a tracking area of the second MME alone")
	}
	if f.local != "" {
		local, err := netip.ParseAddr(f.local)
		require("local", err == nil, "%q is not an IP address", f.local)
		cfg.SCTP.Addresses = []netip.Addr{local}
	}
	cfg.SCTP.Stack, cfg.SCTP.Pipe = sctpserver.Stack(f.stack), simPipe
	stacks := []sctpserver.Stack{sctpserver.Auto, sctpserver.Kernel, sctpserver.Userspace}
	require("stack", slices.Contains(stacks, cfg.SCTP.Stack), "%q is not one of %s", f.stack, stacks)
	cfg.Area.PLMN, err = eps.ParsePLMN(f.plmn)
	note("plmn", err)
	cfg.FirstIMSI, err = eps.ParseIMSI(f.imsi)
	note("imsi", err)
	if f.subscribers != "" && !cmd.Flags().Changed("imsi") {
		cfg.FirstIMSI = ""
	}
	cfg.Codec.CancelContainerIE = s1ap.ProtocolIEID(f.cancelIE)
	_, err = s1ap.CheckCancelContainerIE(cfg.Codec.CancelContainerIE)
	note("cancel-container-ie", err)
	require("enb-id", f.enbID < 1<<eps.MacroENB.Bits(), "%#x has more than the %d bits of a macro id", f.enbID, eps.MacroENB.Bits())
	require("apn", simAPN.MatchString(f.apn) && len(f.apn) < 100, "%q is not an APN: it takes up to 99 letters, digits, hyphens and dots", f.apn)
	require("timeout", f.timeout > 0 && f.timeout <= time.Hour, "%s is not between zero and an hour", f.timeout)
	require("settle", f.settle > 0 && f.settle <= time.Hour, "%s is not between zero and an hour", f.settle)
	cfg.Area.TAC, cfg.FirstENB, cfg.APN, cfg.Timeout, cfg.Settle = eps.TAC(f.tac), f.enbID, eps.APN(f.apn), f.timeout, f.settle
	if cmd.Flags().Changed("other-tac") {
		cfg.OtherTAC = new(eps.TAC(f.otherTAC))
	}
	return cfg, errors.Join(problems...)
}

func (f *simFlags) readSubscribers(cmd *cobra.Command, cfg *sim.Config) (err error) {
	switch given := cmd.Flags().Changed; {
	case given("subscribers") && (given("k") || given("opc")):
		return usagef("--subscribers has the keys already: leave out --k and --opc")
	case given("subscribers"):
		cfg.Subscribers, err = lab.ReadSubscribers(f.subscribers)
		return err
	case given("k") != given("opc"):
		return usagef("--k and --opc go together")
	case given("k"):
		return errors.Join(parseSimKey("k", f.k, &cfg.Credentials.K), parseSimKey("opc", f.opc, &cfg.Credentials.OPc))
	}
	return nil
}

// parseSimKey keeps the text out of its error: it may be all but one digit of a key.
func parseSimKey(flag, text string, key *eps.Key128) error {
	octets, err := hex.DecodeString(text)
	if err != nil || len(octets) != len(key) {
		return usagef("--%s takes %d hex digits", flag, 2*len(key))
	}
	*key = eps.Key128(octets)
	return nil
}

func (f *simFlags) core(cfg sim.Config) (sim.CoreConfig, error) {
	c := sim.CoreConfig{Host: f.hssHost, Realm: f.hssRealm, HSSRate: f.hssRate, Subscribers: cfg.HomeSubscribers()}
	var err error
	if f.hssRate < 0 {
		return c, usagef("--hss-rate must not be negative")
	}
	if f.hss != "" {
		if c.HSS, err = parseSimAddress(f.hss, simDiameterPort); err != nil {
			return c, usagef("--hss: %w", err)
		}
	}
	if f.gateway != "" {
		if c.Gateway, err = parseSimAddress(f.gateway, gtpv2.Port); err != nil {
			return c, usagef("--gateway: %w", err)
		}
	}
	if f.neighbour != "" {
		if c.Neighbour, err = parseSimAddress(f.neighbour, gtpv2.Port); err != nil {
			return c, usagef("--neighbour: %w", err)
		}
		if c.S11, err = parseSimAddress(f.s11, gtpv2.Port); err != nil {
			return c, usagef("--s11: %w", err)
		}
	}
	return c, nil
}

func (f *simFlags) serve(cmd *cobra.Command, cfg sim.Config) (*sim.Core, error) {
	c, err := f.core(cfg)
	if err != nil {
		return nil, err
	}
	core, err := sim.ServeCore(c)
	if err != nil {
		return nil, err
	}
	if f.hss != "" {
		fmt.Fprintf(cmd.ErrOrStderr(), "serving the HSS %q at %s\n", f.hssHost, core.HSSAddr)
	}
	if f.gateway != "" {
		fmt.Fprintf(cmd.ErrOrStderr(), "serving the gateway at %s\n", core.GatewayAddr)
	}
	if f.neighbour != "" {
		fmt.Fprintf(cmd.ErrOrStderr(), "serving the neighbour at %s\n", core.NeighbourAddr)
	}
	return core, nil
}

// parseSimAddress reads one host's address, with or without a port.
func parseSimAddress(text string, port uint16) (netip.AddrPort, error) {
	address, err := netip.ParseAddrPort(text)
	if ip, ipErr := netip.ParseAddr(text); ipErr == nil {
		address, err = netip.AddrPortFrom(ip, port), nil
	}
	switch ip := address.Addr(); {
	case err != nil:
		return address, fmt.Errorf("%q is not an IP address, with or without a port, as in 127.0.0.2:%d", text, port)
	case ip.IsUnspecified(), ip.IsMulticast():
		return address, fmt.Errorf("%q is not the address of one host", text)
	}
	return address, nil
}
