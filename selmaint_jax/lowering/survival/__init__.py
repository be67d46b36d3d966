"""From ages, life laws and the mission to the chances of every option."""
