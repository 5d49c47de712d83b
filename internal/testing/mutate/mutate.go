// Package mutate takes each of some rules out of the source in turn, and shows that the tests then fail. It
// changes no file: the compiler reads each mutant from an overlay.
package mutate

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// A Mutant is the source without one rule. Rules that back each other up go together.
type Mutant struct {
	Name          string
	Package, Test string // the start of the name of the scripted test that must fail
	Edits         []Edit
	MustBeFound   bool // by the random search too
}

// An Edit replaces text that occurs once in a file.
type Edit struct{ File, Rule, Without string }

// A Suite is the mutants of one part. Its paths start at the repository's root.
type Suite struct {
	Mutants   []Mutant
	Simulator string // the package whose TestSeeds is the random search
	// Seeds is how far that goes by default for each mutant, and MustSeeds for one that must be found.
	Seeds, MustSeeds int
}

// Main is a command that runs the suite, from the repository's root.
func (s Suite) Main() {
	only := flag.String("only", "", "a regular expression for the mutants to run")
	flag.IntVar(&s.Seeds, "seeds", s.Seeds, "simulator seeds for each mutant; 0 for no search")
	flag.Parse()
	if err := s.run(*only); err != nil {
		fmt.Fprintln(os.Stderr, "mutants:", err)
		os.Exit(1)
	}
}

// Check fails if an edit no longer fits the source under root.
func (s Suite) Check(root string) (err error) {
	for _, m := range s.Mutants {
		if _, misfit := m.apply(root); misfit != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", m.Name, misfit))
		}
	}
	return err
}

func (s Suite) run(only string) error {
	pattern, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	chosen := slices.DeleteFunc(slices.Clone(s.Mutants), func(m Mutant) bool { return !pattern.MatchString(m.Name) })
	if err := checkUnchanged(chosen); err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "ditto-mutants")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	var caught, found, missed int
	for _, m := range chosen {
		o, err := s.try(m, dir)
		if err != nil {
			return fmt.Errorf("%s: %w", m.Name, err)
		}
		if fmt.Printf("%-34s %s\n", m.Name, o); o.caught {
			caught++
		}
		if o.seed != "" {
			found++
		} else if m.MustBeFound {
			missed++
		}
	}
	fmt.Printf("Of %d mutants the scripted tests catch %d, and the random search finds %d.\n", len(chosen), caught, found)
	if caught < len(chosen) || missed > 0 {
		return errors.New("a mutant survives, or the search misses one that it must find")
	}
	return nil
}

func checkUnchanged(chosen []Mutant) error {
	if len(chosen) == 0 {
		return errors.New("none was chosen")
	}
	var packages, tests []string
	for _, m := range chosen {
		packages, tests = append(packages, m.Package), append(tests, "^"+m.Test)
	}
	slices.Sort(packages)
	out, failed, err := goTest(append(slices.Compact(packages), "-run", strings.Join(tests, "|"))...)
	if failed {
		return fmt.Errorf("the tests fail with no rule taken out:\n%s", out)
	}
	return err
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

func (s Suite) try(m Mutant, dir string) (o outcome, err error) {
	overlay, err := m.writeOverlay(dir)
	if err != nil {
		return o, err
	}
	o.test = m.Test
	if m.MustBeFound {
		s.Seeds = max(s.Seeds, s.MustSeeds)
	}
	if _, o.caught, err = goTest(m.Package, "-overlay", overlay, "-run", "^"+m.Test); err != nil || s.Seeds == 0 {
		return o, err
	}
	out, failed, err := goTest(s.Simulator, "-overlay", overlay, "-timeout", "1h", "-run", "^TestSeeds$", "-seeds", fmt.Sprint(s.Seeds))
	if o.searched = true; failed {
		if o.seed = failingSeed.FindString(out); o.seed == "" {
			o.seed = "an unnamed seed"
		}
	}
	return o, err
}

func (m Mutant) writeOverlay(dir string) (string, error) {
	sources, err := m.apply(".")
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
func (m Mutant) apply(root string) (map[string]string, error) {
	sources := map[string]string{}
	for _, e := range m.Edits {
		path := filepath.Join(root, e.File)
		if _, read := sources[path]; !read {
			source, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			sources[path] = string(source)
		}
		if count := strings.Count(sources[path], e.Rule); count != 1 {
			return nil, fmt.Errorf("%s has %q %d times, not once", path, e.Rule, count)
		}
		sources[path] = strings.Replace(sources[path], e.Rule, e.Without, 1)
	}
	return sources, nil
}

// goTest reports whether tests ran and failed. A mutant that does not build proves nothing, and is an error.
func goTest(args ...string) (output string, failed bool, err error) {
	out, err := exec.Command("go", append([]string{"test", "-vet=off", "-ldflags=-s -w", "-failfast"}, args...)...).CombinedOutput()
	switch output = string(out); {
	case err == nil:
		return output, false, nil
	case strings.Contains(output, "--- FAIL") || strings.Contains(output, "panic: "):
		return output, true, nil
	}
	return output, false, fmt.Errorf("go test: %w\n%s", err, output)
}
