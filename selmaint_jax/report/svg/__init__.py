"""The drawings of a page or a notebook: the block diagram and the Gantt chart."""
