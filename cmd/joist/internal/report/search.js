'use strict';
// The search for a name. It reads the names in the cards, and the indexes that search.go writes.
// A user's text only ever becomes a text node.
(() => {
  const mostNames = 6, mostPlaces = 8;
  const box = document.getElementById('search'), results = document.getElementById('results');
  const indexes = JSON.parse(document.getElementById('indexes').textContent) ?? [];

  const make = (tag, ...children) => {
    const element = document.createElement(tag);
    element.append(...children);
    return element;
  };
  const fold = text => text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();

  const known = new Map();
  const entryOf = name => {
    if (!known.has(name)) known.set(name, {name, folded: fold(name), groups: [], chips: []});
    return known.get(name);
  };
  for (const index of indexes) {
    for (const group of index.groups) entryOf(index.names[group[2]]).groups.push([index, group]);
  }
  for (const chip of document.querySelectorAll('article:not(.unsearched) bdi')) entryOf(chip.textContent).chips.push(chip);

  function describeGroup([index, [trussness, place, ...members]]) {
    const noun = {2: 'pair', 3: 'triple'}[members.length] ?? `group of ${members.length}`;
    const where = [indexes.length > 1 ? index.table : '', index.places[place]].filter(Boolean).map(text => ` in ${text}`).join('');
    return make('p', `Strongest ${noun}${where}, at trussness ${trussness.toLocaleString('en')}: `,
      ...members.flatMap(member => [make('bdi', index.names[member]), ' ']));
  }

  function placeOf(chip) {
    const key = chip.closest('tr')?.querySelector('.key');
    return chip.closest('article').querySelector('h3').firstChild.textContent.trim() + (key ? ` ${key.textContent}` : '');
  }

  function linkTo(chip) {
    const link = make('a', placeOf(chip));
    link.href = `#${chip.closest('article').id}`;
    link.addEventListener('click', event => {
      event.preventDefault();
      for (let around = chip; around; around = around.parentElement) {
        if (around.localName === 'details') around.open = true;
      }
      chip.scrollIntoView({block: 'center'});
    });
    return link;
  }

  function describe(entry) {
    const places = new Map([...entry.chips].reverse().map(chip => [placeOf(chip), chip]));
    const firsts = entry.chips.filter(chip => places.get(placeOf(chip)) === chip).slice(0, mostPlaces);
    const item = make('li', make('strong', make('bdi', entry.name)), ...entry.groups.map(describeGroup));
    if (firsts.length > 0) item.append(make('p', 'On this page: ', ...firsts.flatMap((chip, i) => [i > 0 ? ' · ' : '', linkTo(chip)])));
    return item;
  }

  function search() {
    for (const chip of document.querySelectorAll('bdi.match')) chip.classList.remove('match');
    const query = fold(box.value.trim());
    if (query === '') return results.replaceChildren();
    const closeness = entry => entry.folded === query ? 0 : entry.folded.startsWith(query) ? 1 : 2;
    const matches = [...known.values()].filter(entry => entry.folded.includes(query)).sort((a, b) => closeness(a) - closeness(b));
    const shown = matches.slice(0, mostNames);
    for (const chip of shown.flatMap(entry => entry.chips)) chip.classList.add('match');
    const notes = indexes.map(index => index.note);
    if (matches.length === 0) notes.unshift('No name on this page matches.');
    if (matches.length > shown.length) notes.unshift(`The first ${shown.length} of ${matches.length.toLocaleString('en')} names that match.`);
    results.replaceChildren(make('ul', ...shown.map(describe)), make('p', notes.join(' ').trim()));
  }

  box.addEventListener('input', search);
  box.hidden = known.size === 0;
})();
