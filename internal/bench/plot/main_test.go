package main

import (
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func file(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "result.json")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestBarsShareOneScale(t *testing.T) {
	sample := func(median, greatest int) string {
		return fmt.Sprintf(`{"median": %d, "least": %[1]d, "greatest": %d, "runs": [%[1]d, %[1]d, %[2]d]}`, median, greatest)
	}
	var svg strings.Builder
	if err := plot(&svg, []string{
		file(t, `{"name": "<a & b>", "procedures": [{"procedure": "attach", "cpu_us": `+sample(600, 800)+`}]}`),
		file(t, `{"name": "c", "procedures": [{"procedure": "handover", "cpu_us": `+sample(100, 110)+`, "floor_cpu_us": `+sample(50, 50)+`}]}`),
	}); err != nil {
		t.Fatal(err)
	}
	var got struct {
		Bars []struct {
			Texts []string `xml:"text"`
			Rect  struct {
				Width float64 `xml:"width,attr"`
			} `xml:"rect"`
		} `xml:"g>g"`
	}
	if err := xml.Unmarshal([]byte(svg.String()), &got); err != nil {
		t.Fatal(err)
	}
	if want := "[{[<a & b> 600] {300}} {[c 100] {50}} {[its floor 50.0] {25}}]"; fmt.Sprint(got.Bars) != want {
		t.Errorf("got %v, want %s", got.Bars, want)
	}
}

func TestOnlyASoundResultIsDrawn(t *testing.T) {
	for text, want := range map[string]string{
		`completed 5000`:         "invalid character",
		`{}`:                     "no measured procedure",
		`{"procedures": [null]}`: "no measured procedure",
		`{"procedures": [{"failed": 2, "cpu_us": {"greatest": 1}}]}`: "2 of its procedures failed",
	} {
		if err := plot(new(strings.Builder), []string{file(t, text)}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
