package formats

import (
	"strings"
	"testing"
)

// Lakes store cursors. If a key or a layout's fingerprint changed, their input would be read again.
// The values are those that the first release writes; the reading comes after them.
func TestCursorsKeepTheirStoredForm(t *testing.T) {
	for _, c := range []struct {
		file, content string
		options       Options
		follow        bool
		want          string
	}{
		{file: "groups.txt", content: "a b c\nb,c\n",
			want: `{"files":{"groups.txt":{"size":10,"version":"7lieeyggi1vk","offset":10,"line":2,"sum":143190663,"layout":108940197}}}`},
		{file: "pairs.txt", content: "1 2\n3 4\n5", follow: true,
			want: `{"files":{"pairs.txt":{"size":9,"version":"7lieeyggi1vk","offset":8,"line":2,"sum":2181693048,"layout":108940197,"waiting":true}}}`},
		{file: "empty.txt", content: "# nothing\n",
			want: `{"files":{"empty.txt":{"size":10,"version":"7lieeyggi1vk","offset":10,"line":1,"sum":2766571356,"layout":108940197,"empty":true}}}`},
		{file: "out.sides", content: "% bip\n1 2 0.5 7\n",
			want: `{"files":{"out.sides":{"size":16,"version":"7lieeyggi1vk","offset":16,"line":2,"sum":349032708,"layout":625576009}},"decimal":"point","times":"numbers"}`},
		{file: "timed.edges", content: "from to time\na b 5\n",
			want: `{"files":{"timed.edges":{"size":19,"version":"7lieeyggi1vk","offset":19,"line":2,"sum":2636894782,"layout":3070234543}},"times":"numbers"}`},
		{file: "day=1/shop=a b/mail.csv", content: "\ufeffMail\nfrom;to;date;weight\na;\"b|c\";25/03/2024;1,5\n",
			want: `{"files":{"day=1/shop=a b/mail.csv":{"size":51,"version":"7lieeyggi1vk","offset":51,"line":3,"sum":3386462635,"layout":3385438453}},"date_order":"dmy","decimal":"comma","times":"dates"}`},
		{file: "tags.tsv", content: "post\ttags\n1\t['a', 'b']\n",
			want: `{"files":{"tags.tsv":{"size":23,"version":"7lieeyggi1vk","offset":23,"line":2,"sum":988196306,"layout":3114590117}}}`},
		{file: "numbers.csv", content: "1,2,9\n3,4,9\n", options: Options{Members: []string{"1", "2"}},
			want: `{"files":{"numbers.csv":{"size":12,"version":"7lieeyggi1vk","offset":12,"line":2,"sum":143947298,"layout":3967737411}}}`},
		{file: "events.jsonl", content: `{"members":["a","b"],"time":5}` + "\n",
			want: `{"files":{"events.jsonl":{"size":31,"version":"7lieeyggi1vk","offset":31,"line":1,"sum":2923252745,"layout":3191327413}},"times":"numbers"}`},
		{file: "orders.csv", content: "order,item\n1,a\n1,b\n",
			want: `{"files":{"orders.csv":{"size":19,"version":"7lieeyggi1vk","offset":19,"sum":2151638149}},"joined":true}`},
	} {
		f := newFollower(t, c.options)
		f.set(c.file, c.content)
		arrival, err := f.poll(Request{Follow: c.follow})
		if got, _, _ := strings.Cut(string(arrival.Cursor), `,"reading":`); err != nil || got+"}" != c.want {
			t.Errorf("%s: got %s, %v; want %s", c.file, arrival.Cursor, err, c.want)
		}
		f.cursor = []byte(c.want)
		f.expect(Request{Follow: c.follow}, "", "")
	}
}
