"""Audio files of most kinds, and the sound of videos, through FFmpeg's libraries."""
