function bringToLife(article) {
  const section = article.querySelector(".timeline");
  const roll = new Roll(section);
  const players = [...article.querySelectorAll("audio")].map((audio) => ({ audio, times: JSON.parse(audio.dataset.times) }));
  const data = JSON.parse(section.querySelector("script").textContent);
  roll.excerpt = data.excerpt;
  roll.load(data);

  roll.onSeek = (ms) => {
    for (const { audio, times } of players) audio.currentTime = Math.max(0, along(times, ms, 1, 0)) / 1000;
    roll.head = players.length ? ms : null;
    roll.draw();
  };

  function follow(player) {
    roll.follow(along(player.times, player.audio.currentTime * 1000, 0, 1));
    if (!player.audio.paused) requestAnimationFrame(() => follow(player));
  }

  for (const player of players) {
    player.audio.addEventListener("play", () => {
      for (const other of players) if (other !== player) other.audio.pause();
      follow(player);
    });
  }

  article.addEventListener("click", (event) => {
    const place = event.target.closest("[data-ms]");
    if (!place || event.target.closest("details")) return;
    article.querySelector(".chosen")?.classList.remove("chosen");
    place.closest(".finding").classList.add("chosen");
    roll.jump(Number(place.dataset.ms), Number(place.dataset.channel));
  });
}

document.querySelectorAll("article").forEach(bringToLife);
