package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/cmd/joist/internal/report"
	"github.com/joistflow/joist/stages"
)

func reportCommand() *cobra.Command {
	var file, figures string
	var epoch nonNegativeInt
	cmd := &cobra.Command{
		Use:   "report LAKE -o FILE.html",
		Short: "Draw a lake's tables as one page that works offline",
		Long: `Report writes one HTML file with the findings and charts of whichever tables the lake holds. With
--figures it writes each chart as an SVG file. It replaces an earlier report or figure, and no other
file. The analyses take --report FILE.html to write the page too.`,
		Example: `  joist report lake -o report.html
  joist report lake --epoch 3 -o march.html
  joist report lake --figures figures`,
		Args: argumentRange(1, 1),
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			return nil, cobra.ShellCompDirectiveFilterDirs
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if figures == "" && !cmd.Flags().Changed("output") {
				return usageErrorf("say what to write: -o FILE.html for the page, or --figures FOLDER for its charts")
			}
			if cmd.Flags().Changed("output") {
				if _, err := checkReportFile(file); err != nil {
					return err
				}
			}
			shown, err := readReport(cmd.Context(), args[0], int64(epoch))
			if err == nil && figures != "" {
				err = writeFigures(shown, figures)
			}
			if err == nil && file != "" {
				err = writePage(shown, file)
			}
			return err
		},
	}
	cmd.Flags().StringVarP(&file, "output", "o", "", "The HTML file to write")
	cmd.Flags().StringVar(&figures, "figures", "", "Write each chart as an SVG file in this `folder`")
	cmd.Flags().Var(&epoch, "epoch", "The epoch to show (default the newest)")
	return cmd
}

// checkReportFile refuses a path that a report may not be written to, and says if an earlier one is there.
func checkReportFile(path string) (exists bool, err error) {
	if path == "" || path == "-" {
		return false, usageErrorf("a report needs the name of a file, such as report.html")
	}
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		if folder, err := os.Stat(filepath.Dir(path)); err != nil || !folder.IsDir() {
			return false, usageErrorf("cannot write %s, as there is no folder %s; make it first", path, filepath.Dir(path))
		}
		return false, nil
	} else if err != nil {
		return false, err
	}
	if !startsWith(path, report.Signature) {
		return true, usageErrorf("%s exists and is not a Joist report; choose another name, or remove it", path)
	}
	return true, nil
}

func startsWith(path, signature string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() { // opening a pipe would block
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	start := make([]byte, len(signature))
	_, err = io.ReadFull(file, start)
	return err == nil && string(start) == signature
}

// readReport reads an epoch of a lake: the newest if epoch is zero.
func readReport(ctx context.Context, location string, epoch int64) (*report.Report, error) {
	from, commit, err := openEpoch(ctx, location, epoch)
	if err != nil {
		return nil, err
	}
	return report.New(ctx, from, commit, stages.PlainName)
}

func writePage(shown *report.Report, path string) error {
	var page bytes.Buffer
	if err := shown.WritePage(&page, version()); err != nil {
		return err
	}
	exists, err := checkReportFile(path) // again, as the work may have taken long
	if err != nil {
		return err
	}
	if err := createOrReplace(path, page.Bytes(), exists); err != nil {
		return fmt.Errorf("write the report: %w", err)
	}
	return nil
}

// writeFigures writes none if one would replace a file that is not a figure.
func writeFigures(shown *report.Report, folder string) error {
	files, err := shown.Figures()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return usageErrorf("--figures needs a folder: %w", err)
	}
	exists := make([]bool, len(files))
	for i, file := range files {
		path := filepath.Join(folder, file.Name)
		_, err := os.Lstat(path)
		exists[i] = err == nil
		if exists[i] && !startsWith(path, report.FigureSignature) {
			return usageErrorf("%s exists and is not a Joist figure; choose another folder, or remove it", path)
		}
	}
	for i, file := range files {
		if err := createOrReplace(filepath.Join(folder, file.Name), file.Contents, exists[i]); err != nil {
			return fmt.Errorf("write a figure: %w", err)
		}
	}
	return nil
}

func createOrReplace(path string, contents []byte, exists bool) error {
	if exists {
		return replaceFile(path, contents)
	}
	return createFile(path, contents, 0o666)
}
