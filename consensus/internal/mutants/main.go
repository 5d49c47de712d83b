// Command mutants takes each rule out of consensus in turn and shows that the tests then fail. It also
// reports which of these faults the simulator's random search finds by itself. It changes no file: the
// compiler reads each mutant from an overlay. Run it from the repository's root, as `make mutants` does.
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

func main() {
	only := flag.String("only", "", "a regular expression for the mutants to run")
	seeds := flag.Int("seeds", 300, "simulator seeds for each mutant; 0 for no search")
	flag.Parse()
	if err := run(*only, *seeds); err != nil {
		fmt.Fprintln(os.Stderr, "mutants:", err)
		os.Exit(1)
	}
}

func run(only string, seeds int) error {
	chosen, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "ditto-mutants")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if out, failed, err := goTest("./consensus", "./consensus/baseline"); err != nil || failed {
		return errors.Join(fmt.Errorf("the tests fail with no rule taken out:\n%s", out), err)
	}
	var total, caught, found int
	for _, m := range mutants {
		if !chosen.MatchString(m.name) {
			continue
		}
		o, err := m.try(dir, seeds)
		if err != nil {
			return fmt.Errorf("%s: %w", m.name, err)
		}
		fmt.Printf("%-34s %s\n", m.name, o)
		if total++; o.caught {
			caught++
		}
		if o.seed != "" {
			found++
		}
	}
	fmt.Printf("Of %d mutants the scripted tests catch %d, and a search of %d seeds finds %d.\n", total, caught, seeds, found)
	if caught < total || total == 0 {
		return errors.New("a mutant survives, or none was chosen")
	}
	return nil
}

type outcome struct {
	test     string
	caught   bool
	searched bool
	seed     string // at which the search fails, if it does
}

func (o outcome) String() string {
	verdict := "caught by " + o.test
	if !o.caught {
		verdict = "SURVIVES " + o.test
	}
	switch {
	case o.seed != "":
		verdict += "; search fails at " + o.seed
	case o.searched:
		verdict += "; search misses it"
	}
	return verdict
}

var failingSeed = regexp.MustCompile(`seed \d+`)

func (m mutant) try(dir string, seeds int) (o outcome, err error) {
	overlay, err := m.writeOverlay(dir)
	if err != nil {
		return o, err
	}
	tested := "./consensus"
	if strings.HasPrefix(m.edits[0].file, "baseline/") {
		tested += "/baseline"
	}
	o.test = m.test
	if _, o.caught, err = goTest(tested, "-overlay", overlay, "-run", "^"+m.test); err != nil || seeds == 0 {
		return o, err
	}
	out, failed, err := goTest("./consensus/sim", "-overlay", overlay, "-run", "^TestSeeds$", "-seeds", fmt.Sprint(seeds))
	if o.searched = true; failed {
		if o.seed = failingSeed.FindString(out); o.seed == "" {
			o.seed = "an unnamed seed"
		}
	}
	return o, err
}

func (m mutant) writeOverlay(dir string) (string, error) {
	sources, err := m.apply("consensus")
	if err != nil {
		return "", err
	}
	replace := map[string]string{}
	for path, source := range sources {
		replace[path] = filepath.Join(dir, strings.ReplaceAll(path, string(filepath.Separator), "-"))
		if err := os.WriteFile(replace[path], []byte(source), 0o600); err != nil {
			return "", err
		}
	}
	overlay, err := json.Marshal(map[string]any{"Replace": replace})
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, "overlay.json")
	return path, os.WriteFile(path, overlay, 0o600)
}

// apply returns the changed files under root, by path.
func (m mutant) apply(root string) (map[string]string, error) {
	sources := map[string]string{}
	for _, e := range m.edits {
		path := filepath.Join(root, e.file)
		if _, read := sources[path]; !read {
			source, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			sources[path] = string(source)
		}
		if count := strings.Count(sources[path], e.rule); count != 1 {
			return nil, fmt.Errorf("%s has %q %d times, not once", path, e.rule, count)
		}
		sources[path] = strings.Replace(sources[path], e.rule, e.without, 1)
	}
	return sources, nil
}

// goTest reports whether tests ran and failed. A mutant that does not build proves nothing, and is an error.
func goTest(pkg string, args ...string) (output string, failed bool, err error) {
	out, err := exec.Command("go", append([]string{"test", "-vet=off", "-ldflags=-s -w", "-failfast", pkg}, args...)...).CombinedOutput()
	switch output = string(out); {
	case err == nil:
		return output, false, nil
	case strings.Contains(output, "--- FAIL") || strings.Contains(output, "panic: "):
		return output, true, nil
	}
	return output, false, fmt.Errorf("go test: %w\n%s", err, output)
}
