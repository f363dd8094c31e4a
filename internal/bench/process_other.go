//go:build !linux

package bench

import (
	"errors"
	"syscall"
	"time"
)

var errPlatform = errors.New("another process can be measured only on Linux")

func (*process) cpu() (time.Duration, error) { return 0, errPlatform }
func (*process) resident() (float64, error)  { return 0, errPlatform }
func endsWithUs() *syscall.SysProcAttr       { return nil }
