version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nolintlint
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    depguard:
      rules:
        rules-do-no-io:
          list-mode: strict
          files:
            - "**/internal/uectx/**"
            - "**/internal/handover/**"
            - "**/internal/enb/**"
            - "!$test"
          allow:
            - bytes
            - cmp
            - crypto/subtle
            - encoding/binary
            - errors
            - fmt
            - iter
            - maps
            - math
            - net/netip
            - slices
            - strconv
            - strings
            - sync # for pools of memory
            - time
            - unique
            - github.com/mmed-project/mmed/internal/enb
            - github.com/mmed-project/mmed/internal/eps
            - github.com/mmed-project/mmed/internal/gtpv2
            - github.com/mmed-project/mmed/internal/handover
            - github.com/mmed-project/mmed/internal/hss
            - github.com/mmed-project/mmed/internal/nas
            - github.com/mmed-project/mmed/internal/report
            - github.com/mmed-project/mmed/internal/s1ap
            - github.com/mmed-project/mmed/internal/security
  exclusions:
    generated: strict
    presets:
      - std-error-handling

formatters:
  enable:
    - gofmt
