package lake

import "encoding/json"

// History is the input that a source has committed, from which all of the pipeline's state can be made
// again. Its tables are plain Parquet under _history, and only grow, unless rows are corrected.
type History struct {
	Stage  string  `json:"stage"`
	Tables []Table `json:"tables"`
	// ExpiredBefore is set once rows were dropped because every window had passed them. No row with this
	// time or a later one was.
	ExpiredBefore *int64 `json:"expired_before,omitempty"`
	// Cursor is the source's last, if the pipeline no longer has that stage.
	Cursor json.RawMessage `json:"cursor,omitempty"`
}

// HistoryName is the name, and so the folder, of a table of a stage's history.
func HistoryName(stage, table string) string { return "_history/" + stage + "/" + table }

func (c *Commit) historyFiles() []File {
	var files []File
	for _, history := range c.History {
		for _, table := range history.Tables {
			files = append(files, table.Files...)
		}
	}
	return files
}
